import { fstatSync, lstatSync, readFileSync, readlinkSync, type Stats } from "node:fs";
import { basename, join } from "node:path";
import { asText, pathIn, walkTree } from "../../host/trees/tree.js";
import { declarationFiles, type FlakeSource } from "./flake-source.js";
import { trackedFiles, withoutConverted } from "./git-view.js";

function entryAt(top: string, path: string): Stats | undefined {
  try {
    return lstatSync(pathIn(top, path));
  } catch {
    return undefined;
  }
}

/** Git may have changed the line endings on disk, so they do not count. */
function isSameText(left: Buffer, right: Buffer): boolean {
  const withoutReturns = (bytes: Buffer): string => bytes.toString("latin1").replaceAll("\r\n", "\n");
  return left.equals(right) || (left.length !== right.length && withoutReturns(left) === withoutReturns(right));
}

function isSame(source: string, top: string, path: string): boolean {
  const left = entryAt(source, path);
  const right = entryAt(top, path);
  try {
    if (left?.isSymbolicLink()) return readlinkSync(pathIn(source, path)) === readlinkSync(pathIn(top, path));
    return right?.isFile() === true && isSameText(readFileSync(pathIn(source, path)), readFileSync(pathIn(top, path)));
  } catch {
    return false;
  }
}

const filesIn = (top: string): string[] =>
  walkTree(top, ({ path }) => basename(path) !== ".git").flatMap(({ path, kind }) => (kind === "folder" ? [] : path));

/** Whether stdout or stderr is redirected to this file. It is then expected to have changed since Nix copied it. */
function isOwnOutput(entry: Stats | undefined): boolean {
  return [1, 2]
    .map((descriptor) => fstatSync(descriptor))
    .some(({ dev, ino }) => dev === entry?.dev && ino === entry.ino);
}

/**
 * Lists the files under `top` that differ from Nix's copy, or that Nix would have copied but that the copy lacks. The
 * paths are encoded as in `TreeEntry`.
 */
export function differingFiles(source: FlakeSource, top: string): string[] {
  const copied = new Set(filesIn(source.top));
  const tracked = trackedFiles(top);
  const isInGit = tracked?.all.some((path) => asText(path) === join(source.subfolder, "flake.nix"));
  // Nix may write the first lock file after it has copied the flake.
  const isLeftOut = (path: string): boolean =>
    !copied.has(path) && basename(path) !== "flake.lock" && entryAt(top, path)?.isDirectory() === false;
  const changed = [...copied].filter((path) => !isSame(source.top, top, path) && !isOwnOutput(entryAt(top, path)));
  if (!tracked || !isInGit) return [...changed, ...filesIn(top).filter(isLeftOut)];
  const watched = [...changed, ...tracked.all.filter(isLeftOut)].filter((path) => !tracked.unwatched.has(path));
  return watched.length === 0 ? [] : withoutConverted(top, watched);
}

export function isSameFile(source: FlakeSource, folder: string, name: string): boolean {
  return isSame(source.folder, folder, Buffer.from(name).toString("latin1"));
}

export function differingDeclarationFiles(source: FlakeSource, folder: string): string[] {
  return declarationFiles(source).filter((name) => !isSameFile(source, folder, name));
}
