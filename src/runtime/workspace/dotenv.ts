import { readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import type { Variables } from "../../kernel/variables/environment.js";
import { usageError } from "../../model/errors.js";
import { mapValues } from "../../model/names.js";
import { decodeText } from "../../model/text.js";

const MAX_BYTES = 1_000_000;
/** Stands in for a `#` inside a value. Decoded text never contains NUL. */
const INNER_HASH = "\0";

export async function parseDotenv(text: string): Promise<Variables> {
  const { parse } = await import("dotenv");
  // As in a shell, `a#b` is a value; dotenv would cut it at the `#`.
  const parsed = parse(text.replace(/(?<=[^\s'"`])#/g, INNER_HASH));
  return mapValues(parsed, (value) => value.replaceAll(INNER_HASH, "#"));
}

export interface Dotenv {
  /** The values as written, without expansion. */
  values: Variables;
  /** The values as input for `expandDotenv`, with each quoted or escaped dollar sign doubled. */
  templates: Variables;
}

/** Doubles the dollar signs that must stay literal: all inside single quotes, and elsewhere those after a backslash. */
function templatesOf(values: Variables, text: string): Variables {
  const assignments = text.matchAll(/^[ \t]*(?:export[ \t]+)?([\w.-]+)[ \t]*[=:][ \t]*('?)/gm);
  const quoteOf = new Map(Array.from(assignments, ([, name, quote]) => [name, quote]));
  return mapValues(values, (value, name) => value.replace(quoteOf.get(name) ? /\$/g : /\\\$/g, () => "$$"));
}

/**
 * Parses the checkout's `.env` without executing it. A folder of that name, such as a Python virtualenv, is ignored.
 */
export async function readDotenv(checkout: string): Promise<Dotenv> {
  const file = join(checkout, ".env");
  const entry = statSync(file, { throwIfNoEntry: false });
  if (!entry?.isFile()) return { values: {}, templates: {} };
  if (entry.size > MAX_BYTES) throw usageError(`${file} has ${entry.size} bytes; the limit is ${MAX_BYTES}`);
  const text = decodeText(readFileSync(file), file);
  const values = await parseDotenv(text);
  return { values, templates: templatesOf(values, text) };
}
