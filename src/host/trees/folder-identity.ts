import { lstatSync, readdirSync, type BigIntStats } from "node:fs";
import { dirname, join } from "node:path";
import { errorCode } from "../files.js";

function folderStats(path: string): BigIntStats | undefined {
  try {
    const stats = lstatSync(path, { bigint: true, throwIfNoEntry: false });
    return stats?.isDirectory() ? stats : undefined;
  } catch {
    return undefined; // A part of the path is a file, or is closed to this user.
  }
}

/** Where the system cannot give a creation time, Node gives zero or the time of the last change, also for `/`. */
function hasCreationTime({ birthtimeNs, ctimeNs }: BigIntStats): boolean {
  if (birthtimeNs !== ctimeNs) return birthtimeNs > 0n;
  const root = folderStats("/");
  return birthtimeNs > 0n && root?.birthtimeNs !== root?.ctimeNs;
}

const identityFrom = (stats: BigIntStats): string =>
  hasCreationTime(stats) ? `${stats.ino}-${stats.birthtimeNs}` : `${stats.ino}-on-${stats.dev}`;

/**
 * Names a folder by its inode and creation time, which a move keeps and a copy does not. The time is needed because a new
 * folder often gets a deleted one's inode. The device is left out, because its number can change at each mount.
 */
export function folderIdentity(path: string): string | undefined {
  const stats = folderStats(path);
  return stats && identityFrom(stats);
}

export function nearestExisting(path: string): string {
  return path === dirname(path) || folderStats(path) !== undefined ? path : nearestExisting(dirname(path));
}

/** The top folder of the file system that holds this folder. */
export function mountPointOf(path: string): string {
  const parent = dirname(path);
  return parent !== path && folderStats(parent)?.dev === folderStats(path)?.dev ? mountPointOf(parent) : path;
}

/** Undefined if the folder could not be read, as after a disk error. */
function neighboursOf(folder: string): string[] | undefined {
  try {
    const children = readdirSync(folder, { withFileTypes: true });
    // Most of a developer's folders are in node_modules, and nobody moves a checkout into one.
    const searched = children.filter((child) => child.isDirectory() && child.name !== "node_modules");
    return [...searched.map(({ name }) => join(folder, name)), dirname(folder)];
  } catch (error) {
    // This user cannot have moved anything into a folder that is closed to them.
    return ["EACCES", "EPERM", "ENOENT", "ENOTDIR"].includes(errorCode(error) ?? "") ? [dirname(folder)] : undefined;
  }
}

export interface Search {
  /** The path of each identity that was found. */
  found: Map<string, string>;
  /** False if the search gave up, so that a folder that was not found may still exist. */
  isComplete: boolean;
}

/** Looks for folders on the file system that holds `start`, the nearest first. Links are not followed. */
export function searchFolders(start: string, identities: string[], givesUp: (visited: number) => boolean): Search {
  const found = new Map<string, string>();
  const wanted = new Set(identities);
  const device = folderStats(start)?.dev;
  const queue = new Set([start]);
  let visited = 0;
  for (const folder of queue) {
    if (givesUp(visited++)) return { found, isComplete: false };
    const stats = folderStats(folder);
    if (stats === undefined || stats.dev !== device) continue;
    if (wanted.delete(identityFrom(stats))) found.set(identityFrom(stats), folder);
    if (wanted.size === 0) break;
    const neighbours = neighboursOf(folder);
    if (neighbours === undefined) return { found, isComplete: false };
    for (const neighbour of neighbours) queue.add(neighbour);
  }
  return { found, isComplete: true };
}

/** About as many folders as can be looked at without a delay that a user would notice. */
const NEARBY_FOLDERS = 2000;

/** Looks for a folder close to where it was, which is where most moves lead. */
export function findNearby(formerPath: string, identity: string): string | undefined {
  const start = nearestExisting(dirname(formerPath));
  return searchFolders(start, [identity], (visited) => visited > NEARBY_FOLDERS).found.get(identity);
}
