import { realpathSync, statSync } from "node:fs";
import { join, relative, resolve } from "node:path";
import { sha256 } from "../../host/content/digests.js";
import { stampOf, type FileStates } from "../../host/content/file-states.js";
import { isInside, namesIn, orMissing } from "../../host/files.js";
import type { Digests } from "../../kernel/cache/key.js";

/**
 * Describes a program. One in the project is known by its content, because each checkout has its own copy. Any other is
 * known by its stamp, so that a large toolchain is never read.
 */
async function describe(root: string, states: FileStates, program: string, signal?: AbortSignal): Promise<string> {
  const path = orMissing(() => realpathSync.native(program));
  if (path === undefined) return "";
  if (!isInside(path, root)) return `${path} ${stampOf(statSync(path))}`;
  const { mode, content } = await states.of(relative(root, path), signal);
  return `${mode} ${content}`;
}

/** Returns a digest of the programs in the `bin` of each of these folders. */
export async function programDigests(
  root: string,
  states: FileStates,
  folders: string[],
  signal?: AbortSignal,
): Promise<Digests> {
  const digests: [string, string][] = [];
  for (const folder of folders) {
    const bin = resolve(root, folder, "bin");
    const programs: string[] = [];
    for (const name of namesIn(bin).sort()) programs.push(name, await describe(root, states, join(bin, name), signal));
    digests.push([folder, sha256(programs.join("\0"))]);
  }
  return Object.fromEntries(digests);
}
