// Clones files on a system where that takes another program. Starting it costs as much as copying about a megabyte, so
// smaller amounts are left to a plain copy.
import { constants, lstatSync } from "node:fs";
import { copyFile } from "node:fs/promises";
import { dirname, resolve } from "node:path";
import { removeFile } from "../files.js";
import { system } from "../system/current.js";
import { pathIn, type TreeEntry } from "./tree.js";

const WORTH_CLONING_BYTES = 1_000_000;
/** This many of the longest paths still fit on one command line. */
const FILES_AT_ONCE = 200;

/** Without EXCL the new file is truncated first, which makes ext4 write it out at once and slow to delete. */
export const COPY_FLAGS = constants.COPYFILE_FICLONE | constants.COPYFILE_EXCL;

const isWorthCloning = (paths: string[]): boolean =>
  paths.reduce((sum, path) => sum + (lstatSync(path, { throwIfNoEntry: false })?.size ?? 0), 0) >= WORTH_CLONING_BYTES;

/** Clones or copies one file to a name that nothing has. */
export async function cloneOrCopy(from: string, to: string): Promise<void> {
  if (system.clone !== undefined && isWorthCloning([from])) {
    if (await system.clone([from], to)) return;
    removeFile(to);
  }
  await copyFile(from, to, COPY_FLAGS);
}

/** Clones what is worth it into the folders of a new tree, and returns the files that are still to be copied. */
export async function cloneLargeFolders(
  from: string,
  to: string,
  files: TreeEntry[],
  isCanceled: () => boolean,
): Promise<TreeEntry[]> {
  if (system.clone === undefined) return files;
  const folders = new Map<string, TreeEntry[]>();
  for (const file of files) {
    if (!folders.has(dirname(file.path))) folders.set(dirname(file.path), []);
    folders.get(dirname(file.path))?.push(file);
  }
  const textOf = (root: string, path: string): string => resolve(pathIn(root, path).toString());
  const cloned = new Set<TreeEntry>();
  for (const [folder, inside] of folders) {
    for (let at = 0; at < inside.length && !isCanceled(); at += FILES_AT_ONCE) {
      const batch = inside.slice(at, at + FILES_AT_ONCE);
      const paths = batch.map(({ path }) => textOf(from, path));
      if (!isWorthCloning(paths)) continue;
      if (await system.clone(paths, textOf(to, folder))) batch.forEach((file) => cloned.add(file));
      // A plain copy works across volumes, passes over a file that has gone, and reports any other cause.
      else for (const { path } of batch) removeFile(textOf(to, path));
    }
  }
  return files.filter((file) => !cloned.has(file));
}
