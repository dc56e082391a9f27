import { lstatSync, readlinkSync, symlinkSync } from "node:fs";
import { dirname } from "node:path";
import { errorCode, makePrivateFolder, removeFile } from "./files.js";
import { isAlive, ownIdentity } from "./process-table.js";
import { pauseSync, until } from "./wait.js";

/**
 * A lock is a symbolic link whose text is the holder's pid and start time. Creating a link is atomic, and anyone can
 * check whether the holder is still alive.
 */

const SYNC_LIMIT_MS = 60_000;

function holderOf(path: string): string | undefined {
  try {
    return readlinkSync(path);
  } catch (error) {
    if (errorCode(error) === "ENOENT") return undefined;
    throw error;
  }
}

export function tryLock(path: string): boolean {
  const { pid, start } = ownIdentity();
  try {
    symlinkSync(`${pid}:${start}`, path);
    return true;
  } catch (error) {
    if (errorCode(error) === "ENOENT") makePrivateFolder(dirname(path));
    else if (errorCode(error) !== "EEXIST") throw error;
    else if (!breakIfDead(path)) return false;
    return tryLock(path);
  }
}

function livePidOf(holder: string | undefined): number | undefined {
  const [pid, start = ""] = holder?.split(":") ?? [];
  return isAlive({ pid: Number(pid), start }) ? Number(pid) : undefined;
}

/** The pid of the live process that has the lock. */
export const lockHolder = (path: string): number | undefined => livePidOf(holderOf(path));

/**
 * Removes a dead holder's lock. It takes a second lock for this: otherwise, when two processes see the same dead
 * holder, the slower one could remove the lock that the faster one has just taken.
 */
function breakIfDead(path: string): boolean {
  const holder = holderOf(path);
  if (holder === undefined) return true;
  if (livePidOf(holder) !== undefined || !tryLock(`${path}.break`)) return false;
  if (holderOf(path) === holder) removeFile(path);
  removeFile(`${path}.break`);
  return true;
}

/** Removes the lock if its holder has died. */
export function clearDeadLock(path: string): void {
  if (lstatSync(path, { throwIfNoEntry: false }) !== undefined) breakIfDead(path);
}

/** Blocks the whole process while it waits, so use it only for locks that are held for milliseconds. */
export function withLockSync<Result>(path: string, work: () => Result): Result {
  const deadline = Date.now() + SYNC_LIMIT_MS;
  for (let pause = 0.2; !tryLock(path); pause = Math.min(pause * 2, 20)) {
    if (Date.now() > deadline) {
      throw new Error(`process ${holderOf(path)?.split(":")[0]} has held ${path} for a minute. Resume it or end it.`);
    }
    pauseSync(pause * (0.5 + Math.random()));
  }
  try {
    return work();
  } finally {
    removeFile(path);
  }
}

export async function withLock<Result>(path: string, work: () => Promise<Result>): Promise<Result> {
  await until(() => tryLock(path));
  try {
    return await work();
  } finally {
    removeFile(path);
  }
}
