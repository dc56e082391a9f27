// nixfied-compile <canonical model> <origins.json> <output folder>: the step that the flake runs inside a derivation.
// nixfied-compile --product <output folder>: the JSON Schema and the option reference, which the build publishes.
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { publishReference } from "../cli/introspect/publish.js";
import { declarationJsonSchema } from "../compiler/json-schema.js";
import { compileEvaluated } from "../compiler/nix/compile-evaluated.js";
import { buildOptionReference } from "../compiler/reference/options.js";
import { asUserError, usageError } from "../model/errors.js";
import { readAssets } from "../runtime/workspace/assets.js";

function readModel(file: string): string {
  try {
    return new TextDecoder("utf8", { fatal: true }).decode(readFileSync(file));
  } catch (error) {
    if (error instanceof TypeError) throw usageError("A module holds text that is not UTF-8. Save it as UTF-8.");
    throw error;
  }
}

function write(folder: string, files: Record<string, string>): void {
  mkdirSync(folder, { recursive: true });
  for (const [name, content] of Object.entries(files)) writeFileSync(join(folder, name), content);
}

function describeProduct(folder: string): void {
  const json = (value: unknown): string => `${JSON.stringify(value, null, 2)}\n`;
  write(folder, { "schema.json": json(declarationJsonSchema()), "options.json": json(buildOptionReference()) });
}

function compile([modelFile, originsFile, folder]: string[]): void {
  if (!modelFile || !originsFile || !folder) throw usageError("usage: nixfied-compile <model> <origins> <folder>");
  const files = compileEvaluated(readModel(modelFile), JSON.parse(readFileSync(originsFile, "utf8")));
  write(folder, { ...files, ...publishReference(readAssets({ files })) });
}

try {
  if (process.argv[2] === "--product") describeProduct(process.argv[3] ?? ".");
  else compile(process.argv.slice(2));
} catch (error) {
  const { lines, exitCode } = asUserError(error);
  for (const line of lines) console.error(`ERROR: ${line}`);
  process.exitCode = exitCode;
}
