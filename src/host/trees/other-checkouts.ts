import { existsSync, lstatSync } from "node:fs";
import { join, resolve } from "node:path";
import { namesIn, readIfPresent } from "../files.js";

/**
 * Whether a folder inside a project is another checkout: a git worktree, or a clone that has a declaration of its own.
 * A submodule or a dependency's clone is not one, because the project is built from its files.
 */
export function isAnotherCheckout(folder: string): boolean {
  const git = join(folder, ".git");
  const stats = lstatSync(git, { throwIfNoEntry: false });
  if (stats === undefined) return false;
  if (!stats.isFile()) return namesIn(folder).some((name) => name === "nixfied" || name.startsWith("nixfied.config."));
  const target = /^gitdir: (.+)/.exec(readIfPresent(git) ?? "")?.[1]?.trim();
  if (target === undefined) return false;
  // Only a worktree's git folder has `commondir`. The path tells too, for a worktree whose repository has been moved.
  return existsSync(resolve(folder, target, "commondir")) || /(^|\/)worktrees\/[^/]+$/.test(target);
}
