// Adds files to a tree in which the user works. Nothing there is replaced, and nothing is written through a link.
import { linkSync, lstatSync, mkdirSync, renameSync, symlinkSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { errorCode, orMissing, removeFile, removeTree } from "../files.js";
import { cloneOrCopy } from "./clones.js";
import { flushTree } from "./copy-tree.js";

/** The errors of a file system that has no hard links, or that is another one than the staging folder's. */
const NO_HARD_LINK = ["EXDEV", "EPERM", "ENOTSUP", "EOPNOTSUPP", "ENOSYS"];

/** Whether anything has this name, if only a link that leads nowhere. */
export const isTaken = (path: string): boolean => orMissing(() => lstatSync(path)) !== undefined;

/** Returns false if the name was taken. */
function unlessTaken(make: () => void): boolean {
  try {
    make();
    return true;
  } catch (error) {
    if (errorCode(error) === "EEXIST") return false;
    throw error;
  }
}

/** The first part of a path's folder that is there, but is a link or a file. */
export function obstacleOnTheWay(root: string, path: string): string | undefined {
  const folder = dirname(path);
  if (folder === ".") return undefined;
  const above = obstacleOnTheWay(root, folder);
  if (above !== undefined) return above;
  return orMissing(() => lstatSync(join(root, folder)))?.isDirectory() === false ? folder : undefined;
}

export class NewFiles {
  private readonly from: string;
  private readonly to: string;
  private readonly staging: string;
  private count = 0;

  /** Only one process at a time may use a staging folder. What a killed one has left there is removed. */
  constructor(from: string, to: string, staging: string) {
    this.from = from;
    this.to = to;
    this.staging = staging;
    removeTree(staging);
  }

  /** Makes the folders above a path, as private as they are in the source. Returns false if one cannot be a folder. */
  private makeWayTo(path: string): boolean {
    const folder = dirname(path);
    if (folder === ".") return true;
    if (!this.makeWayTo(folder)) return false;
    const target = join(this.to, folder);
    if (!isTaken(target)) unlessTaken(() => mkdirSync(target, lstatSync(join(this.from, folder)).mode | 0o700));
    return lstatSync(target).isDirectory();
  }

  private nextStagedName(): string {
    if (this.count === 0) {
      mkdirSync(this.staging, 0o700);
      // After a kill, `git add -A` must not pick up a half-copied secret.
      writeFileSync(join(this.staging, ".gitignore"), "*\n");
    }
    return String(++this.count);
  }

  /** Without hard links, the last step is a look and a rename, between which another program could still come. */
  private async publishByRename(staged: string, target: string): Promise<boolean> {
    const beside = `${target}.nixfied-copying`;
    try {
      removeFile(beside);
      await cloneOrCopy(staged, beside);
      if (isTaken(target)) return false;
      renameSync(beside, target);
      return true;
    } finally {
      removeFile(beside);
    }
  }

  /** Copies a file, which gets its name only once it is whole. Returns false if that name is taken by then. */
  async addFile(path: string, isDurable: boolean): Promise<boolean> {
    const name = this.nextStagedName();
    const staged = join(this.staging, name);
    const target = join(this.to, path);
    await cloneOrCopy(join(this.from, path), staged);
    if (isDurable) await flushTree(this.staging, [{ path: name, kind: "file" }]);
    try {
      // Unlike a rename, a hard link fails if the name is taken.
      return this.makeWayTo(path) && unlessTaken(() => linkSync(staged, target));
    } catch (error) {
      if (!NO_HARD_LINK.includes(errorCode(error) ?? "")) throw error;
      return await this.publishByRename(staged, target);
    } finally {
      removeFile(staged);
    }
  }

  addLink(path: string, leadsTo: string): boolean {
    return this.makeWayTo(path) && unlessTaken(() => symlinkSync(leadsTo, join(this.to, path)));
  }

  close(): void {
    removeTree(this.staging);
  }
}
