import { accessSync, constants, statSync } from "node:fs";
import { join, resolve } from "node:path";
import { namesIn } from "./files.js";

export function isProgram(path: string): boolean {
  try {
    if (statSync(path, { throwIfNoEntry: false })?.isFile() !== true) return false;
    accessSync(path, constants.X_OK);
    return true;
  } catch {
    return false;
  }
}

export const pathFolders = (path = process.env.PATH): string[] => (path ?? "").split(":").filter(Boolean);

/** Looks for each name in turn in all the folders, and returns the first program that it finds. */
export function findProgram(names: string[], folders: string[]): string | undefined {
  for (const name of names) {
    const found = folders.find((folder) => isProgram(join(folder, name)));
    if (found !== undefined) return resolve(found, name);
  }
  return undefined;
}

/** Expands a pattern in which one `*` stands for a version. The newest version comes first. */
function versionedFolders(pattern: string): string[] {
  const [, parent, before, after, rest] = /^(.*)\/([^/*]*)\*([^/]*)(.*)$/.exec(pattern) ?? [];
  if (parent === undefined) return [pattern];
  const version = (name: string): number => parseFloat(name.slice(before?.length)) || 0;
  return namesIn(parent)
    .filter((name) => name.startsWith(before ?? "") && name.endsWith(after ?? ""))
    .sort((left, right) => version(right) - version(left))
    .map((name) => `${parent}/${name}${rest}`);
}

export const SYSTEM_FOLDERS = [
  "/usr/local/bin",
  "/usr/bin",
  "/bin",
  "/usr/local/sbin",
  "/usr/sbin",
  "/sbin",
  "/opt/homebrew/bin",
];

/** PATH, then the usual distribution folders. */
export function machineFolders(extra: string[] = []): string[] {
  return [...pathFolders(), ...extra.flatMap(versionedFolders), ...SYSTEM_FOLDERS];
}
