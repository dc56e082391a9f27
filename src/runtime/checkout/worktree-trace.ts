// Lets `slots prune` see at once that a worktree was removed. Git's word alone is no proof, because git also forgets a
// worktree that was moved with `mv`. So we keep a hard link to the worktree's `.git` file, which a move takes along. Once
// ours is the file's only name, the worktree has been deleted.
import { existsSync, linkSync, lstatSync } from "node:fs";
import { basename, dirname, join, relative } from "node:path";
import { errorCode, makePrivateFolder, orMissing, readJson, removeFile, writeAtomically } from "../../host/files.js";
import { folderIdentity } from "../../host/trees/folder-identity.js";
import { branchOf, lastSeenAt, linkedWorktreeAround } from "../../host/trees/worktrees.js";
import type { GitVerdict } from "../../kernel/slots/checkouts.js";
import { shortDigest } from "../../model/names.js";
import type { CheckoutPaths } from "../state/paths.js";

interface Trace {
  version: 1;
  /** The identity of the checkout's folder, and that folder's place in the worktree. */
  checkout: string;
  project: string;
  /** Git's folder for the worktree, and the repository's. A later worktree may get the same name, but not identity. */
  gitDir: string;
  gitDirIdentity: string | undefined;
  commonDir: string;
  /** Our name for the `.git` file, and its inode. The name is null if no hard link could be made. */
  link: string | null;
  inode: string;
  /** The branch at its last command, by which it can still be named once it is gone. */
  branch: string | null;
}

const fileOf = (checkoutDir: string): string => join(checkoutDir, "worktree.json");
const inodeOf = (path: string): string | undefined =>
  orMissing(() => lstatSync(path, { bigint: true }))?.ino.toString();

/** A hard link must be on the worktree's disk. If the state folder is not, the repository's own folder usually is. */
const linkPlaces = (checkoutDir: string, commonDir: string): string[] => [
  join(checkoutDir, "worktree-link"),
  join(commonDir, "nixfied", `${basename(checkoutDir)}-${shortDigest(checkoutDir)}`),
];

function readTrace(checkoutDir: string): Trace | undefined {
  const trace = readJson<Trace>(fileOf(checkoutDir));
  const isWhole =
    trace?.version === 1 && [trace.gitDir, trace.commonDir, trace.project].every((one) => typeof one === "string");
  if (!isWhole) return undefined;
  // A copied state folder names the original's link, which is not ours to judge by or to delete.
  return linkPlaces(checkoutDir, trace.commonDir).includes(trace.link ?? "") ? trace : { ...trace, link: null };
}

function linkTo(gitFile: string, places: string[]): string | null {
  const { dev } = lstatSync(gitFile);
  for (const place of places) {
    try {
      if (lstatSync(dirname(dirname(place))).dev !== dev) continue;
      makePrivateFolder(dirname(place));
      removeFile(place);
      linkSync(gitFile, place);
      return place;
    } catch (error) {
      // Another command of this checkout has just made it.
      if (errorCode(error) === "EEXIST") return place;
    }
  }
  return null;
}

/** Notes what git knows of a linked worktree. Without that note, `slots prune` only takes longer. */
export function traceWorktree({ checkout, checkoutDir }: CheckoutPaths): void {
  try {
    const own = linkedWorktreeAround(checkout);
    if (own === undefined) return;
    const { top, gitDir, commonDir } = own;
    const facts = {
      checkout: folderIdentity(checkout),
      gitDir,
      inode: inodeOf(join(top, ".git")),
      branch: branchOf(checkout),
    };
    const known = readTrace(checkoutDir);
    if (Object.entries(facts).every(([key, value]) => known?.[key as keyof Trace] === value)) return;
    const link = linkTo(join(top, ".git"), linkPlaces(checkoutDir, commonDir));
    const more = { project: relative(top, checkout), gitDirIdentity: folderIdentity(gitDir), commonDir, link };
    writeAtomically(fileOf(checkoutDir), JSON.stringify({ version: 1, ...facts, ...more }));
  } catch (error) {
    if (errorCode(error) === undefined) throw error;
  }
}

/** Says what became of a checkout that is no longer at its path, if git and the link can tell. */
export function gitVerdictOn(checkoutDir: string, identity: string): GitVerdict | undefined {
  const trace = readTrace(checkoutDir);
  if (trace?.checkout !== identity) return undefined;
  const { gitDir, gitDirIdentity, commonDir, project, link, inode } = trace;
  if (gitDirIdentity !== undefined && folderIdentity(gitDir) === gitDirIdentity) {
    const top = lastSeenAt(gitDir);
    const path = top && join(top, project);
    return path && existsSync(path) ? { kind: "at", path, isSameFolder: folderIdentity(path) === identity } : undefined;
  }
  const isOnlyName = link !== null && inodeOf(link) === inode && lstatSync(link).nlink === 1;
  return isOnlyName && existsSync(commonDir) ? { kind: "removed" } : undefined;
}

export const lastBranchOf = (checkoutDir: string): string | null => readTrace(checkoutDir)?.branch ?? null;

/** Removes the link, which may lie outside the state folder. */
export function removeTrace(checkoutDir: string): void {
  const link = readTrace(checkoutDir)?.link;
  if (link) orMissing(() => removeFile(link));
}
