import { spawnSync } from "node:child_process";
import { type Dirent, type PathLike, lstatSync, readdirSync, statfsSync } from "node:fs";
import { errorCode } from "../files.js";

export interface TreeEntry {
  /** The relative path, decoded as Latin-1, so that a name in any encoding keeps its bytes. */
  path: string;
  kind: "file" | "link" | "folder";
}

const isAscii = (path: string): boolean => !/[\x80-\xff]/.test(path);
export const asText = (path: string): string => (isAscii(path) ? path : Buffer.from(path, "latin1").toString("utf8"));

export function pathIn(root: string, path: string): PathLike {
  return isAscii(path) ? `${root}/${path}` : Buffer.concat([Buffer.from(`${root}/`), Buffer.from(path, "latin1")]);
}

/** Lists a tree, parents before children. Links are not followed; sockets, pipes and devices are left out. */
export function walkTree(
  root: string,
  keeps: (entry: TreeEntry) => boolean,
  folder = "",
  into: TreeEntry[] = [],
): TreeEntry[] {
  let children: Dirent[];
  try {
    children = readdirSync(pathIn(root, folder), { withFileTypes: true, encoding: "latin1" });
  } catch (error) {
    if (errorCode(error) === "ENOENT" && folder !== "") return into; // Deleted meanwhile.
    throw error;
  }
  for (const child of children) {
    const kind = child.isFile() ? "file" : child.isDirectory() ? "folder" : child.isSymbolicLink() ? "link" : undefined;
    const entry: TreeEntry | undefined = kind && { path: folder === "" ? child.name : `${folder}/${child.name}`, kind };
    if (entry === undefined || !keeps(entry)) continue;
    into.push(entry);
    if (kind === "folder") walkTree(root, keeps, entry.path, into);
  }
  return into;
}

export const wholeTree = (root: string): TreeEntry[] => walkTree(root, () => true);

/** Runs a git command that prints fields ending in NUL. Undefined outside a repository or without git. */
export function gitOutput(folder: string, args: string[], input = ""): string[] | undefined {
  // A hook's GIT_DIR or GIT_INDEX_FILE would describe another work tree than the folder's.
  const env = { ...process.env, GIT_DIR: undefined, GIT_WORK_TREE: undefined, GIT_INDEX_FILE: undefined, LC_ALL: "C" };
  const result = spawnSync("git", args, { cwd: folder, env, input, encoding: "latin1", maxBuffer: 1 << 30 });
  if (result.status === 0) return result.stdout.split("\0").slice(0, -1);
  if (errorCode(result.error) === "ENOENT" || /not a git repository/i.test(result.stderr)) return undefined;
  throw new Error(`git could not list the files of ${folder}: ${result.error?.message ?? result.stderr}`);
}

/** Tracked files, and untracked ones that are not ignored. */
export const gitFiles = (folder: string): string[] | undefined =>
  gitOutput(folder, ["ls-files", "-z", "--cached", "--others", "--exclude-standard"]);

export function treeBytes(root: string, entries: TreeEntry[]): number {
  const sizeOf = ({ path }: TreeEntry): number => lstatSync(pathIn(root, path), { throwIfNoEntry: false })?.size ?? 0;
  return entries.reduce((sum, entry) => sum + (entry.kind === "file" ? sizeOf(entry) : 0), 0);
}

/** The size of all files in a folder. It is 0 if another process has removed the folder. */
export function folderBytes(folder: string): number {
  try {
    return treeBytes(folder, wholeTree(folder));
  } catch (error) {
    if (errorCode(error) === "ENOENT") return 0;
    throw error;
  }
}

export function freeBytes(folder: string): number {
  const { bavail, bsize } = statfsSync(folder);
  return bavail * bsize;
}
