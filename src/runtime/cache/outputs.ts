import { chmodSync, existsSync, lstatSync, mkdirSync, renameSync, rmdirSync, symlinkSync } from "node:fs";
import { dirname, join, relative } from "node:path";
import { withOpenFile, type FileState, type FileStates } from "../../host/file-states.js";
import { removeFile, writeAll } from "../../host/files.js";
import { listMatches, type Globs } from "../../host/globs.js";
import { asText, gitOutput } from "../../host/tree.js";
import type { SlotContext } from "../state/paths.js";
import type { Entry, Output } from "./entry.js";

export type ProjectFolders = Pick<SlotContext, "root" | "checkout" | "stateRoot">;

/**
 * Throws if this folder or one of its parents in the project is a link or a file. A link could lead out of the project.
 */
function refuseLinks(root: string, folder: string): void {
  for (let at = folder; at !== "." && at !== ""; at = dirname(at)) {
    if (lstatSync(join(root, at), { throwIfNoEntry: false })?.isDirectory() === false)
      throw new Error(`its outputs lie in ${at}, which is a link or a file`);
  }
}

/** Reads what matches a unit's outputs now. */
export function readOutputs(
  { root, stateRoot }: ProjectFolders,
  states: FileStates,
  globs: Globs,
): { found: Map<string, FileState>; unmatched: string[] } {
  for (const { text, base } of globs.positive) refuseLinks(root, /[*?[{]/.test(text) ? base : dirname(base));
  const state = relative(root, stateRoot);
  const { paths, unmatched } = listMatches(root, globs, {
    followsLinks: false,
    skipsFor: () => (path) => path === state,
  });
  return { found: new Map(Array.from(paths, (path) => [path, states.of(path)])), unmatched };
}

/** Lists the files that git tracks. Git is asked in the checkout, even if the run works in a copy. */
function trackedFiles({ checkout }: ProjectFolders): Set<string> {
  const listed = gitOutput(checkout, ["ls-files", "-z", "--recurse-submodules"]);
  if (listed === undefined && existsSync(join(checkout, ".git")))
    throw new Error("git could not say which files it tracks");
  return new Set(listed?.map(asText));
}

const isSame = (wanted: Output, found: FileState | undefined): boolean =>
  found?.kind === wanted.kind && found.mode === wanted.mode && found.content === wanted.content;

/** Removes a folder and then its parents, for as long as they are empty and match the output globs. */
function removeEmptyFolders(root: string, globs: Globs, start: string): void {
  try {
    for (let folder = start; folder !== "." && globs.find(folder) !== undefined; folder = dirname(folder))
      rmdirSync(join(root, folder));
  } catch {
    // The folder is not empty.
  }
}

/**
 * Restores a unit's outputs from its entry and returns whether anything changed, or throws if that might destroy a
 * user's file. `madeBefore` returns the digests of the files that the unit wrote last time, which are safe to delete.
 */
export function restoreOutputs(
  place: ProjectFolders,
  states: FileStates,
  globs: Globs,
  entry: Entry,
  madeBefore: () => Record<string, string>,
): boolean {
  const { root } = place;
  const { found } = readOutputs(place, states, globs);
  const isPresent = (output: Output): boolean =>
    output.kind === "folder" ? existsSync(join(root, output.path)) : isSame(output, found.get(output.path));
  const missing = entry.outputs.filter((output) => !isPresent(output));
  for (const { path } of entry.outputs) found.delete(path);
  if (missing.length + found.size === 0) return false;

  const tracked = found.size > 0 || missing.some(({ isWritten }) => !isWritten) ? trackedFiles(place) : new Set();
  const stale = [...found].filter(([path]) => !tracked.has(path));
  const made = stale.length > 0 ? madeBefore() : {};
  for (const [path, { kind, content }] of stale) {
    const glob = globs.find(path);
    const isSurelyOutput = (glob?.isWholeFolder && glob.depth > 0) || kind === "folder" || made[path] === content;
    if (!isSurelyOutput) throw new Error(`${path} is among its outputs, and it did not make that file`);
  }
  for (const { path, isWritten } of missing) {
    if (!isWritten && tracked.has(path)) throw new Error(`${path} has changed, and git tracks it`);
    if (/^(\/|\.\.(\/|$))/.test(relative(root, join(root, path)))) throw new Error(`${path} is outside the project`);
  }

  // Check every file before the first one is touched, so that a damaged entry changes nothing.
  for (const output of missing.filter(({ kind }) => kind === "file")) entry.read(output, () => undefined);
  for (const [path, { kind }] of stale) {
    if (kind !== "folder") removeFile(join(root, path));
    removeEmptyFolders(root, globs, kind === "folder" ? path : dirname(path));
  }
  for (const output of new Set([...missing, ...entry.outputs.filter(({ kind }) => kind === "folder")])) {
    const [target, staging] = [join(root, output.path), join(root, dirname(output.path), `.nixfied-${process.pid}`)];
    refuseLinks(root, output.kind === "folder" ? output.path : dirname(output.path));
    mkdirSync(output.kind === "folder" ? target : dirname(target), { recursive: true });
    if (output.kind === "folder") continue;
    try {
      if (output.kind === "link") symlinkSync(output.content, staging);
      else withOpenFile(staging, "wx", (descriptor) => entry.read(output, (chunk) => writeAll(descriptor, chunk)));
      if (output.kind === "file") chmodSync(staging, output.mode);
      renameSync(staging, target);
    } finally {
      removeFile(staging);
    }
  }
  return true;
}
