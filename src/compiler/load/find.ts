import { existsSync, readFileSync, realpathSync, statSync } from "node:fs";
import { dirname, basename, join, resolve } from "node:path";
import { DECLARATION_FILES, FALLBACK_DECLARATION_FILES } from "../../model/declaration-files.js";
import { codedError, usageError } from "../../model/errors.js";
import { LIMITS } from "../../model/limits.js";
import { decodeText } from "../../model/text.js";

const OTHER_FORMAT = /\.(ya?ml|toml|nix|ini|xml|json5|hcl|cue|py|md|txt|env)$/i;

function declarationIn(folder: string): string | undefined {
  const found = DECLARATION_FILES.filter((name) => existsSync(join(folder, name)));
  if (found.length > 1) throw usageError(`${folder} has ${found.join(" and ")}. Keep one, or name one with --project.`);
  const name = found[0] ?? FALLBACK_DECLARATION_FILES.find((other) => existsSync(join(folder, other)));
  return name && join(realpathSync.native(folder), name);
}

/** The declaration that `--project` names, or the nearest one at or above the working folder. */
export function findDeclaration(cwd: string, named: string | undefined): string | undefined {
  if (named !== undefined) {
    const path = resolve(cwd, named);
    const entry = statSync(path, { throwIfNoEntry: false });
    if (entry?.isFile() && OTHER_FORMAT.test(path))
      throw usageError(
        `--project: ${path} is in no format that can be read. A declaration is TypeScript (.ts, .mts), JavaScript (.mjs, .js) or JSON (.json), or Nix modules in a flake.`,
      );
    if (entry?.isFile()) return join(realpathSync.native(dirname(path)), basename(path));
    const found = entry && declarationIn(path);
    if (found === undefined)
      throw codedError(
        "no-declaration",
        `--project: no declaration at ${path}. Expected ${DECLARATION_FILES.join(", ")}.`,
      );
    return found;
  }
  for (let folder = cwd; ; folder = dirname(folder)) {
    const found = declarationIn(folder);
    if (found !== undefined || folder === dirname(folder)) return found;
  }
}

export function noDeclarationError(cwd: string): Error {
  return codedError(
    "no-declaration",
    `no ${DECLARATION_FILES.join(", ")} in ${cwd} or above it. Write one, run \`nixfied framework::install\`, or name one with --project.`,
  );
}

export function readSourceFile(file: string): string {
  const entry = statSync(file);
  if (!entry.isFile()) throw usageError(`${file} is not a file`);
  if (entry.size > LIMITS.fileBytes)
    throw usageError(`${file} has ${entry.size} bytes; the limit is ${LIMITS.fileBytes}`);
  return decodeText(readFileSync(file), file);
}
