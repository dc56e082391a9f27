import { readFileSync } from "node:fs";
import { join } from "node:path";

declare const NIXFIED_BUILD: string;
declare const NIXFIED_VERSION: string;

/** The installed product. The build fills in both names, and every bundle stands in one folder. */
export const product = {
  version: NIXFIED_VERSION,
  build: NIXFIED_BUILD,
  folder: import.meta.dirname,
  /** Holds `svc` and `nixfied` for tasks. */
  shims: join(import.meta.dirname, "libexec"),
  helper: join(import.meta.dirname, "nixfied-helper.cjs"),
};

/** What the build publishes of the product itself. */
export const readProductFile = (name: string): string => readFileSync(join(product.folder, name), "utf8");
