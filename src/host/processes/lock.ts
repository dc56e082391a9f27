import { lstatSync, readlinkSync, symlinkSync } from "node:fs";
import { dirname } from "node:path";
import { errorCode, makePrivateFolder, removeFile } from "../files.js";
import { describeProcess, livenessOf, mayBeAlive } from "./liveness.js";
import { isRunningHere, ownIdentity, type Identity } from "./process-table.js";
import { pauseSync, until } from "../wait.js";

/**
 * A lock is a symbolic link whose text is the holder's identity. Creating a link is atomic, and anyone can
 * check whether the holder is still alive.
 */

const SYNC_LIMIT_MS = 60_000;
/** How long to wait for a holder that may have died unseen. */
const UNKNOWN_LIMIT_MS = 5000;

/** Earlier releases read the first two parts, and ignore the rest. */
function textOf({ pid, start, namespace, machine = "", beacon = "" }: Identity): string {
  return [pid, start, ...(namespace === undefined ? [] : [namespace, encodeURIComponent(machine), beacon])].join(":");
}

function identityIn(text: string): Identity {
  const [pid, start = "", namespace, machine, ...beacon] = text.split(":");
  return {
    pid: Number(pid),
    start,
    namespace,
    machine: machine && decodeURIComponent(machine),
    beacon: beacon.join(":") || undefined,
  };
}

function holderOf(path: string): string | undefined {
  try {
    return readlinkSync(path);
  } catch (error) {
    if (errorCode(error) === "ENOENT") return undefined;
    throw error;
  }
}

export function tryLock(path: string): boolean {
  try {
    symlinkSync(textOf(ownIdentity()), path);
    return true;
  } catch (error) {
    if (errorCode(error) === "ENOENT") makePrivateFolder(dirname(path));
    else if (errorCode(error) !== "EEXIST") throw error;
    else if (!breakIfDead(path)) return false;
    return tryLock(path);
  }
}

/** The process that has the lock, unless it is known to have died. It may be in another pid namespace. */
export function lockOwner(path: string): Identity | undefined {
  const holder = holderOf(path);
  return holder !== undefined && mayBeAlive(identityIn(holder)) ? identityIn(holder) : undefined;
}

/** The pid of the lock's live holder. It is 0, which names no process, if the holder is in another pid namespace. */
export function lockHolder(path: string): number | undefined {
  const owner = lockOwner(path);
  return owner && (isRunningHere(owner) ? owner.pid : 0);
}

/**
 * Removes a dead holder's lock. It takes a second lock for this: otherwise, when two processes see the same dead
 * holder, the slower one could remove the lock that the faster one has just taken.
 */
function breakIfDead(path: string): boolean {
  const holder = holderOf(path);
  if (holder === undefined) return true;
  if (mayBeAlive(identityIn(holder)) || !tryLock(`${path}.break`)) return false;
  if (holderOf(path) === holder) removeFile(path);
  removeFile(`${path}.break`);
  return true;
}

/** Removes the lock if its holder has died. */
export function clearDeadLock(path: string): void {
  if (lstatSync(path, { throwIfNoEntry: false }) !== undefined) breakIfDead(path);
}

/** Returns a check for a wait on the lock. It throws once the lock has stayed with a holder that may have died unseen. */
function watchForUnknownHolder(path: string): () => void {
  let seen = { holder: "", since: 0 };
  return () => {
    const holder = holderOf(path) ?? "";
    if (holder !== seen.holder) seen = { holder, since: Date.now() };
    if (Date.now() - seen.since < UNKNOWN_LIMIT_MS || livenessOf(identityIn(holder)) !== "unknown") return;
    throw Object.assign(new Error(`${path} is held by ${describeProcess(identityIn(holder))}`), { code: "ELOCKED" });
  };
}

/** Blocks the whole process while it waits, so use it only for locks that are held for milliseconds. */
export function withLockSync<Result>(path: string, work: () => Result): Result {
  const deadline = Date.now() + SYNC_LIMIT_MS;
  const checkHolder = watchForUnknownHolder(path);
  for (let pause = 0.2; !tryLock(path); pause = Math.min(pause * 2, 20)) {
    checkHolder();
    const owner = Date.now() > deadline ? lockOwner(path) : undefined;
    if (owner !== undefined)
      throw new Error(`${describeProcess(owner)} has held ${path} for a minute. Resume it or end it.`);
    pauseSync(pause * (0.5 + Math.random()));
  }
  try {
    return work();
  } finally {
    removeFile(path);
  }
}

export async function withLock<Result>(path: string, work: () => Promise<Result>): Promise<Result> {
  const checkHolder = watchForUnknownHolder(path);
  await until(() => {
    checkHolder();
    return tryLock(path);
  });
  try {
    return await work();
  } finally {
    removeFile(path);
  }
}
