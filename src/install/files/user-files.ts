import { lstatSync, readFileSync, statSync } from "node:fs";
import { resolve } from "node:path";
import { usageError } from "../../model/errors.js";
import { isRecord } from "../../model/names.js";
import { decodeText } from "../../model/text.js";

const MAX_BYTES = 1_000_000;

/** Whether anything exists at the path, even a broken link. */
export const isPresent = (root: string, name: string): boolean =>
  lstatSync(resolve(root, name), { throwIfNoEntry: false }) !== undefined;

/** Reads and decodes a text file of the project. Returns undefined if there is no such file. */
export function readUserFile(root: string, name: string): string | undefined {
  const path = resolve(root, name);
  const entry = statSync(path, { throwIfNoEntry: false });
  if (!entry?.isFile()) return undefined;
  if (entry.size > MAX_BYTES) throw usageError(`${name} has ${entry.size} bytes; the limit is ${MAX_BYTES}`);
  // Pasting from a web page brings no-break spaces into the indentation.
  return decodeText(readFileSync(path), name).replace(/^[ \u00a0]+/gm, (indent) => " ".repeat(indent.length));
}

export type Mapping = Record<string, unknown>;

export const mappingOf = (value: unknown): Mapping => (isRecord(value) ? value : {});

/** A YAML or JSON scalar as text. Lists, mappings and null give undefined. */
export const textOf = (value: unknown): string | undefined =>
  value === undefined || typeof value === "object" ? undefined : String(value);

/** Flattens a scalar or a nested list into strings: `"a"` gives `["a"]`, and `["a", [1]]` gives `["a", "1"]`. */
export const textsOf = (value: unknown): string[] => [value].flat(8).flatMap((item) => textOf(item) ?? []);
