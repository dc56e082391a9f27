import { lstatSync, mkdirSync } from "node:fs";
import type { Socket } from "node:net";
import { basename, dirname, join } from "node:path";
import { errorCode, namesIn, removeFile } from "../../host/files.js";
import { listenLocal } from "../../host/network/local-socket.js";
import { lockHolder, tryLock } from "../../host/processes/lock.js";
import { networkOf } from "../../host/processes/process-table.js";
import { preconditionError } from "../../model/errors.js";
import { shortDigest } from "../../model/names.js";
import type { ProjectPaths } from "../state/paths.js";

/** Where a helper is found: the path prefix of its socket, its lock and its other files. */
export type HelperAddress = string;

/**
 * The folder for relays and private networks. It ignores the state folder and TMPDIR, because all of a user's projects
 * share the machine's ports.
 */
export const helperFolder = (): string => `/tmp/nixfied-${process.getuid?.() ?? 0}`;
export const supervisorsDirOf = ({ projectDir }: Pick<ProjectPaths, "projectDir">): string =>
  join(projectDir, "supervisors");

const ownNetwork = (): string => networkOf("self").replace(/\D/g, "");

export const relayAddress = (port: number): HelperAddress => `${helperFolder()}/relay-${ownNetwork()}-${port}`;
/** The address of the process that runs the relays. `setting` tells those apart that cannot share one. */
export const relaysAddress = (setting: string): HelperAddress => `${helperFolder()}/relays-${shortDigest(setting)}`;
export const networkAddress = (slotDir: string): HelperAddress => `${helperFolder()}/network-${shortDigest(slotDir)}`;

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

/** The caller must hold the helper's lock. */
function removeHelperFiles(address: HelperAddress): void {
  const files = namesIn(dirname(address)).map((name) => join(dirname(address), name));
  for (const file of files) if (file.startsWith(`${address}.`) && !file.startsWith(lockOf(address))) removeFile(file);
  removeFile(lockOf(address));
}

/** Removes the files that a killed helper left behind. */
export function clearIfDead(address: HelperAddress): void {
  if (lstatSync(lockOf(address), { throwIfNoEntry: false }) !== undefined && tryLock(lockOf(address)))
    removeHelperFiles(address);
}

/** Removes the files that the project's killed supervisors left behind. */
export function clearDeadSupervisors(project: Pick<ProjectPaths, "projectDir">): void {
  const folder = supervisorsDirOf(project);
  for (const name of namesIn(folder)) if (name.endsWith(".lock")) clearIfDead(join(folder, basename(name, ".lock")));
}

/** An address that this process has taken. */
export class TakenAddress {
  private readonly address: HelperAddress;
  private stopListening: (() => void) | undefined;

  private constructor(address: HelperAddress) {
    this.address = address;
  }

  /** Undefined if another helper has it. */
  static take(address: HelperAddress): TakenAddress | undefined {
    return tryLock(lockOf(address)) ? new TakenAddress(address) : undefined;
  }

  async listen(accept: (socket: Socket) => void): Promise<void> {
    const server = await listenLocal(socketOf(this.address), accept);
    this.stopListening = () => server.close();
  }

  release(): void {
    this.stopListening?.();
    // If the folder was deleted meanwhile, another helper may have taken the address.
    if (helperAt(this.address) === process.pid) removeHelperFiles(this.address);
  }
}
