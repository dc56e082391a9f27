// What front ends ask about this copy of Nixfied, rather than about a project.
import { dirname, join } from "node:path";
import type { OptionReference } from "../model/reference.js";
import { findPeer } from "../runtime/peers.js";
import { product, readProductFile } from "../runtime/product.js";

/** An entry of the catalog that `scripts/build/feature-catalog.mjs` writes. */
export interface Feature {
  name: string;
  file: string;
  areas: string[];
  guarantee: string[];
  scenarios: { name: string; line: number; needs: string[] }[];
}

export const installation = {
  version: product.version,
  packageFolder: dirname(product.folder),
  /** The whole command. A flake's runtime does not have this file. */
  program: join(product.folder, "nixfied.cjs"),
};

export const readOptionReference = (): OptionReference =>
  JSON.parse(readProductFile("options.json")) as OptionReference;

export const readFeatures = (): Feature[] => JSON.parse(readProductFile("features.json")) as Feature[];

export const readUiScript = (): string => readProductFile("libexec/ui/page.js");

export const readSchemaText = (): string => readProductFile("schema.json");

/** Throws, with the command that installs it, if a test runner is missing or too old. */
export function requireRunner(name: "vitest" | "@playwright/test", entryPoint: string): void {
  findPeer(name, entryPoint);
}
