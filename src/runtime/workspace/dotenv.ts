import { readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import type { Variables } from "../../kernel/environment.js";
import { usageError } from "../../model/errors.js";
import { mapValues } from "../../model/names.js";
import { decodeText } from "../../model/text.js";

const MAX_BYTES = 1_000_000;
/** Never in decoded text, so it can stand in for a `#` that is part of a value. */
const INNER_HASH = "\0";

export async function parseDotenv(text: string): Promise<Variables> {
  const { parse } = await import("dotenv");
  // As in a shell, `a#b` is a value; dotenv would cut it at the `#`.
  const parsed = parse(text.replace(/(?<=[^\s'"`])#/g, INNER_HASH));
  return mapValues(parsed, (value) => value.replaceAll(INNER_HASH, "#"));
}

export interface Dotenv {
  /** As written. */
  values: Variables;
  /** The same for `expandDotenv`, with each dollar sign that the file protects doubled. */
  templates: Variables;
}

/** Single quotes protect every dollar sign, and elsewhere a backslash protects one. */
function templatesOf(values: Variables, text: string): Variables {
  const assignments = text.matchAll(/^[ \t]*(?:export[ \t]+)?([\w.-]+)[ \t]*[=:][ \t]*('?)/gm);
  const quoteOf = new Map(Array.from(assignments, ([, name, quote]) => [name, quote]));
  return mapValues(values, (value, name) => value.replace(quoteOf.get(name) ? /\$/g : /\\\$/g, () => "$$"));
}

/** Read, never executed. A folder named `.env`, as Python users make, is not one. */
export async function readDotenv(checkout: string): Promise<Dotenv> {
  const file = join(checkout, ".env");
  const entry = statSync(file, { throwIfNoEntry: false });
  if (!entry?.isFile()) return { values: {}, templates: {} };
  if (entry.size > MAX_BYTES) throw usageError(`${file} has ${entry.size} bytes; the limit is ${MAX_BYTES}`);
  const text = decodeText(readFileSync(file), file);
  const values = await parseDotenv(text);
  return { values, templates: templatesOf(values, text) };
}
