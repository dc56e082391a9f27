// A write through a link that leads out of the copy would reach the user's own file, such as the main checkout's `.env`.
import { accessSync, constants, lstatSync, statSync } from "node:fs";
import { join, resolve } from "node:path";
import { cloneOrCopy } from "../../host/trees/clones.js";
import { copyTree } from "../../host/trees/copy-tree.js";
import { isFile, isInside, orMissing, readIfPresent, realPathOf, removeFile } from "../../host/files.js";
import { asText, wholeTree, type TreeEntry } from "../../host/trees/tree.js";
import { someOf } from "../../model/names.js";
import { repositoryAround } from "../state/copy-layout.js";
import { PACKAGES_FOLDER, retargetInto } from "./ways-back.js";

/** Installers link to programs and stores that work only where they are. */
const INSTALLED = /(^|\/)(node_modules|site-packages|\.?venv)\//;

export interface OutwardLink {
  path: string;
  target: string;
  /** True if the copy gets the target's content in the link's place. */
  isCopied: boolean;
}

/** The git folder that all worktrees of a repository share. */
function sharedGitOf(checkout: string | undefined): string | undefined {
  if (checkout === undefined) return undefined;
  const git = join(checkout, ".git");
  const own = isFile(git) ? resolve(checkout, readIfPresent(git)?.replace("gitdir:", "").trim() ?? "") : git;
  return realPathOf(resolve(own, readIfPresent(join(own, "commondir"))?.trim() ?? ""));
}

function isWritable(path: string): boolean {
  try {
    accessSync(path, constants.W_OK);
    return !path.startsWith("/nix/store/");
  } catch {
    return false;
  }
}

/** Lists the links among the entries through which a task could change something outside the checkout. */
export function outwardLinks(original: string, entries: TreeEntry[]): OutwardLink[] {
  const checkout = repositoryAround(original);
  return entries.flatMap(({ kind, path: bytes }) => {
    if (kind !== "link" || INSTALLED.test(bytes)) return [];
    const path = asText(bytes);
    const target = realPathOf(join(original, path));
    if (isInside(target, checkout ?? original) || !isWritable(target)) return [];
    const stats = statSync(target);
    if (stats.isFile()) return (stats.mode & 0o111) === 0 ? { path, target, isCopied: true } : [];
    if (!stats.isDirectory()) return [];
    const isInSibling = checkout !== undefined && sharedGitOf(repositoryAround(target)) === sharedGitOf(checkout);
    // A whole checkout, or a folder that holds this one, is too much to take along.
    const isWhole = isInside(original, target) || orMissing(() => lstatSync(join(target, ".git"))) !== undefined;
    return { path, target, isCopied: isInSibling && !isWhole };
  });
}

/** Puts the content of links in their place in the copy, and returns a warning if others are left. */
export async function replaceLinks(copy: string, links: OutwardLink[], isCanceled: () => boolean): Promise<string[]> {
  for (const { path, target } of links.filter(({ isCopied }) => isCopied)) {
    const place = join(copy, path);
    removeFile(place);
    if (isFile(target)) await cloneOrCopy(target, place);
    else
      await copyTree(target, place, wholeTree(target), {
        isCanceled,
        retarget: retargetInto(repositoryAround(target) as string, copy),
      });
  }
  const left = links.filter(({ isCopied, path }) => !isCopied && !PACKAGES_FOLDER.test(path));
  if (left.length === 0) return [];
  const names = someOf(
    left.map(({ path, target }) => `${path} (to ${target})`),
    3,
  );
  return [`the copy keeps the link ${names}, so what a task writes or deletes there happens outside the copy.`];
}
