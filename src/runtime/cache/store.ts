import { lstatSync, renameSync, utimesSync } from "node:fs";
import { dirname, join } from "node:path";
import { errorCode, makePrivateFolder, namesIn, readIfPresent, removeTree, writeAtomically } from "../../host/files.js";
import { tryLock } from "../../host/processes/lock.js";
import { folderBytes } from "../../host/trees/tree.js";
import { itemsToEvict, type StoredItem } from "../../kernel/cache/key.js";
import type { ProjectPaths } from "../state/paths.js";

/** The cache folder that all checkouts of a project share. Everything in it can be regenerated. */
const storeOf = ({ projectDir }: ProjectPaths): string => join(projectDir, "cache");
export const unitEntriesOf = (project: ProjectPaths): string => join(storeOf(project), "units");
export const preparedDataOf = (project: ProjectPaths): string => join(storeOf(project), "prepared");

/** A file that is still being written has this ending. One that is older than a day was left by a killed process. */
export const UNFINISHED = ".unfinished";
const DAY_MS = 86_400_000;

/** Puts an item last in line for eviction. */
export function markAsUsed(path: string): void {
  try {
    utimesSync(path, new Date(), new Date());
  } catch {
    // It has just been evicted, or the cache is read-only.
  }
}

export interface Trimmed {
  entries: number;
  bytes: number;
}

function itemsIn(folder: string): (StoredItem & { path: string })[] {
  return namesIn(folder).flatMap((name) => {
    const path = join(folder, name);
    const stats = lstatSync(path, { throwIfNoEntry: false });
    if (stats === undefined || stats.isSymbolicLink()) return [];
    return { path, usedAt: stats.mtimeMs, bytes: stats.isDirectory() ? folderBytes(path) : stats.size };
  });
}

/** Deletes an item, unless it is prepared data that is being made or copied, or another trim has deleted it. */
function remove(path: string): boolean {
  if (!tryLock(`${path}.lock`)) return false;
  const doomed = `${path}${UNFINISHED}`;
  try {
    // A killed trim may have left a folder of that name, which would block the rename.
    removeTree(doomed);
    renameSync(path, doomed);
    removeTree(doomed);
    return true;
  } catch (error) {
    if (errorCode(error) === "ENOENT") return false;
    throw error;
  } finally {
    removeTree(`${path}.lock`);
  }
}

/**
 * Deletes the least recently used entries until the rest fit the limit. Without `maxBytes`, as when trimming another
 * project's cache, it falls back to the limit that the last call saved.
 */
export function trimStore(project: ProjectPaths, maxBytes: number | undefined, isDry = false): Trimmed {
  const file = join(storeOf(project), "limit");
  const items = [unitEntriesOf(project), preparedDataOf(project)].flatMap(itemsIn);
  const limit = maxBytes ?? (Number(readIfPresent(file)) || 0);
  if (!isDry && items.length > 0 && readIfPresent(file) !== String(limit))
    writeAtomically(join(makePrivateFolder(dirname(file)), "limit"), String(limit));
  const whole = items.filter(({ path }) => !path.endsWith(UNFINISHED));
  const abandoned = items.filter((item) => !whole.includes(item) && Date.now() - item.usedAt > DAY_MS);
  const removed = [...abandoned, ...itemsToEvict(whole, limit)].filter(({ path }) => isDry || remove(path));
  return { entries: removed.length, bytes: removed.reduce((sum, { bytes }) => sum + bytes, 0) };
}
