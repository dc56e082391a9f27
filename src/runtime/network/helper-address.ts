import { lstatSync, mkdirSync } from "node:fs";
import { errorCode, namesIn, removeFile } from "../../host/files.js";
import { lockHolder, tryLock } from "../../host/processes/lock.js";
import { networkOf } from "../../host/processes/process-table.js";
import { preconditionError } from "../../model/errors.js";
import { shortDigest } from "../../model/names.js";

/** The address of a relay or a holder: the path prefix of its socket, its lock and its other files. */
export type HelperAddress = string;

/**
 * The folder of helpers' files. It ignores the state folder and TMPDIR, because all of a user's projects share the
 * machine's ports.
 */
export const helperFolder = (): string => `/tmp/nixfied-${process.getuid?.() ?? 0}`;

export const relayAddress = (port: number): HelperAddress =>
  `${helperFolder()}/relay-${networkOf("self").replace(/\D/g, "")}-${port}`;
export const holderAddress = (slotDir: string): HelperAddress => `${helperFolder()}/network-${shortDigest(slotDir)}`;

export const socketOf = (address: HelperAddress): string => `${address}.sock`;
export const lockOf = (address: HelperAddress): string => `${address}.lock`;

/**
 * Makes the folder and checks that it is private. Otherwise another user could pose as a relay and divert connections.
 */
export function makeHelperFolder(): void {
  const folder = helperFolder();
  try {
    mkdirSync(folder, 0o700);
  } catch (error) {
    if (errorCode(error) !== "EEXIST")
      throw preconditionError(
        `${folder} cannot be made (${errorCode(error)}). The routed and private network modes need a writable /tmp.`,
      );
  }
  const entry = lstatSync(folder);
  if (!entry.isDirectory() || entry.uid !== process.getuid?.() || (entry.mode & 0o077) !== 0)
    throw preconditionError(
      `${folder} must be a folder that only this user can open. Remove it, or have its owner do so.`,
    );
}

/** Returns the pid of the helper at that address, if one is running. */
export function helperAt(address: HelperAddress): number | undefined {
  try {
    return lockHolder(lockOf(address));
  } catch {
    return undefined; // The folder is not ours, so neither is anything in it.
  }
}

/** Removes a helper's files. The caller must hold the helper's lock. */
export function removeHelperFiles(address: HelperAddress): void {
  const files = namesIn(helperFolder()).map((name) => `${helperFolder()}/${name}`);
  for (const file of files) if (file.startsWith(`${address}.`) && !file.startsWith(lockOf(address))) removeFile(file);
  removeFile(lockOf(address));
}

/** Removes the files that a killed helper left behind. */
export function clearIfDead(address: HelperAddress): void {
  if (lstatSync(lockOf(address), { throwIfNoEntry: false }) !== undefined && tryLock(lockOf(address)))
    removeHelperFiles(address);
}
