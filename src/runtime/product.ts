import { readFileSync } from "node:fs";
import { join } from "node:path";

declare const NIXFIED_BUILD: string;
declare const NIXFIED_VERSION: string;

/** The version and files of this installation. The build fills in both constants and puts all bundles in one folder. */
export const product = {
  version: NIXFIED_VERSION,
  build: NIXFIED_BUILD,
  folder: import.meta.dirname,
  /** The folder with the `svc` and `nixfied` commands that tasks call. */
  shims: join(import.meta.dirname, "libexec"),
  helper: join(import.meta.dirname, "nixfied-helper.cjs"),
};

/** Reads a file that the build put beside the bundles. */
export const readProductFile = (name: string): string => readFileSync(join(product.folder, name), "utf8");
