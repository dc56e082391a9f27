// What git knows of a checkout, read from its files, because a start of git for each of many checkouts would be slow.
import { existsSync, lstatSync } from "node:fs";
import { basename, dirname, join, relative, resolve } from "node:path";
import { namesIn, readIfPresent, realPathOf } from "../files.js";

interface Worktree {
  top: string;
  gitDir: string;
}

/** The first line of one of git's files. Empty if that cannot be read. */
function lineIn(file: string): string {
  try {
    return readIfPresent(file)?.split(/\r?\n/)[0] ?? "";
  } catch {
    return "";
  }
}

function worktreeAround(folder: string): Worktree | undefined {
  const git = join(folder, ".git");
  let isFile: boolean;
  try {
    isFile = lstatSync(git).isFile();
  } catch {
    return dirname(folder) === folder ? undefined : worktreeAround(dirname(folder));
  }
  return { top: folder, gitDir: isFile ? resolve(folder, lineIn(git).replace(/^gitdir: /, "")) : git };
}

/** Null outside git, and for a detached HEAD. Git's reftable format keeps only a placeholder in that file. */
export function branchOf(checkout: string): string | null {
  const gitDir = worktreeAround(checkout)?.gitDir;
  const branch = gitDir && /^ref: refs\/heads\/(.+)$/.exec(lineIn(join(gitDir, "HEAD")))?.[1];
  return branch && branch !== ".invalid" ? branch : null;
}

/**
 * Gives the same folder in every worktree of the checkout's repository, whether or not it exists there. `main` is
 * undefined outside git, and for a bare repository.
 */
export function worktreesOf(checkout: string): { main: string | undefined; linked: string[] } {
  const own = worktreeAround(checkout);
  if (own === undefined) return { main: undefined, linked: [] };
  const common = resolve(own.gitDir, lineIn(join(own.gitDir, "commondir")));
  const sameIn = (top: string): string => join(realPathOf(top), relative(own.top, checkout));
  const linked = namesIn(join(common, "worktrees")).flatMap((name) => {
    const folder = join(common, "worktrees", name);
    const git = lineIn(join(folder, "gitdir"));
    return git === "" ? [] : sameIn(dirname(resolve(folder, git)));
  });
  const mainTop = common === own.gitDir ? own.top : basename(common) === ".git" ? dirname(common) : undefined;
  return { main: mainTop && sameIn(mainTop), linked };
}

export interface LinkedWorktree extends Worktree {
  /** The repository's own folder, which all its worktrees share. */
  commonDir: string;
}

/** Undefined outside git, and in a repository's main checkout. */
export function linkedWorktreeAround(checkout: string): LinkedWorktree | undefined {
  const own = worktreeAround(checkout);
  const common = own && lineIn(join(own.gitDir, "commondir"));
  return own && common ? { ...own, commonDir: resolve(own.gitDir, common) } : undefined;
}

/** The top folder at which git has last seen a linked worktree. Undefined once git has forgotten that worktree. */
export function lastSeenAt(gitDir: string): string | undefined {
  const git = lineIn(join(gitDir, "gitdir"));
  return git === "" ? undefined : dirname(resolve(gitDir, git));
}

/**
 * The top folder of the checkout that a linked worktree takes its ignored files and its data from. A bare repository has
 * no main checkout, so the worktree on its default branch stands in.
 */
export function mainTopOf({ top, commonDir }: LinkedWorktree): string | undefined {
  const config = readIfPresent(join(commonDir, "config")) ?? "";
  const isBare = /^\s*bare\s*=\s*true\s*$/im.test(config);
  // A submodule's repository lies apart from its files, and says where they are.
  const apart = /^\s*worktree\s*=\s*(.+?)\s*$/im.exec(config)?.[1];
  const usual = apart ? resolve(commonDir, apart) : basename(commonDir) === ".git" ? dirname(commonDir) : undefined;
  const onDefaultBranch = (): string | undefined =>
    namesIn(join(commonDir, "worktrees"))
      .map((name) => join(commonDir, "worktrees", name))
      .filter((gitDir) => lineIn(join(gitDir, "HEAD")) === lineIn(join(commonDir, "HEAD")))
      .map(lastSeenAt)[0];
  const main = isBare ? onDefaultBranch() : usual;
  return main !== undefined && existsSync(main) && realPathOf(main) !== top ? realPathOf(main) : undefined;
}

/** The same folder in the main checkout. Undefined if this is the main checkout, or there is none. */
export function mainCheckoutOf(checkout: string): string | undefined {
  const own = linkedWorktreeAround(checkout);
  const mainTop = own && mainTopOf(own);
  return own && mainTop && join(mainTop, relative(own.top, checkout));
}
