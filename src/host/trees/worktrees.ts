// What git knows of a checkout, read from its files, because a start of git for each of many checkouts would be slow.
import { lstatSync } from "node:fs";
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
