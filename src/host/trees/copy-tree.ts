import {
  type PathLike,
  chmodSync,
  closeSync,
  copyFile,
  fsync,
  lstatSync,
  mkdirSync,
  openSync,
  readlinkSync,
  symlinkSync,
} from "node:fs";
import { promisify } from "node:util";
import { errorCode } from "../files.js";
import { cloneLargeFolders, COPY_FLAGS } from "./clones.js";
import { pathIn, type TreeEntry } from "./tree.js";

/**
 * How many copies are queued at once. Far more than Node has threads, so that no thread waits for the next file. Each
 * lane takes its own stretch of the list, because creating files in one folder takes a lock.
 */
const LANES = 128;

export interface CopyOptions {
  isCanceled?(): boolean;
  /** Rewrites a symbolic link's target for the copy. */
  retarget?(target: Buffer, link: string): Buffer;
}

function copyLane(files: TreeEntry[], from: string, to: string, isCanceled: () => boolean): Promise<void> {
  return new Promise((resolve, reject) => {
    let index = 0;
    const next = (error?: Error | null): void => {
      // A file that was deleted since the listing is simply not part of the copy.
      if (error && errorCode(error) !== "ENOENT") return reject(error);
      const file = files[index++];
      if (file === undefined || isCanceled()) return resolve();
      copyFile(pathIn(from, file.path), pathIn(to, file.path), COPY_FLAGS, next);
    };
    next();
  });
}

/** Copies entries, parents first, with their modes; links stay links. Files are cloned where the file system can. */
export async function copyTree(
  from: string,
  to: string,
  entries: TreeEntry[],
  options: CopyOptions = {},
): Promise<void> {
  const folderModes: [PathLike, number][] = [];
  mkdirSync(to, { recursive: true, mode: 0o700 });
  for (const { path, kind } of entries) {
    if (kind === "folder") {
      mkdirSync(pathIn(to, path), 0o700);
      folderModes.push([pathIn(to, path), lstatSync(pathIn(from, path), { throwIfNoEntry: false })?.mode ?? 0o700]);
    } else if (kind === "link") {
      const target = readlinkSync(pathIn(from, path), "buffer");
      symlinkSync(options.retarget?.(target, path) ?? target, pathIn(to, path));
    }
  }
  const isCanceled = options.isCanceled ?? ((): boolean => false);
  const allFiles = entries.filter(({ kind }) => kind === "file");
  const files = await cloneLargeFolders(from, to, allFiles, isCanceled);
  const share = Math.ceil(files.length / LANES);
  const lanes = Array.from({ length: LANES }, (_, lane) => files.slice(lane * share, (lane + 1) * share));
  // Wait for every lane even if one fails, so that the caller does not clean up while files are still being written.
  const results = await Promise.allSettled(lanes.map((lane) => copyLane(lane, from, to, isCanceled)));
  for (const result of results) if (result.status === "rejected") throw result.reason;
  for (const [folder, mode] of folderModes.reverse()) chmodSync(folder, mode & 0o7777);
}

/** Only the flush can take long, so only it is handed to another thread. */
async function flushFile(path: PathLike): Promise<void> {
  const descriptor = openSync(path, "r");
  await promisify(fsync)(descriptor).finally(() => closeSync(descriptor));
}

/** Flushes a tree's files to disk, so that they survive a power cut. */
export async function flushTree(root: string, entries: TreeEntry[]): Promise<void> {
  for (const { path, kind } of entries) {
    if (kind !== "link") await flushFile(pathIn(root, path)).catch(() => undefined);
  }
}
