import { join, relative } from "node:path";
import { isFile, readIfPresent } from "../../host/files.js";
import { linkedWorktreeAround, mainTopOf } from "../../host/trees/worktrees.js";

export const INCLUDE_FILE = ".worktreeinclude";

/** Which files a linked worktree wants from the main checkout. */
export interface CopySource {
  /** The top folders of the main checkout and of this worktree. `from` is undefined if there is no main checkout. */
  from: string | undefined;
  to: string;
  /** The project's folder in both. */
  project: string;
  globs: string[];
  /** The texts of the `.worktreeinclude` files that apply. */
  includes: string[];
}

/** Undefined if nothing is to be copied. Every run asks this, so it only looks at a few files. */
export function copySourceOf(checkout: string, globs: string[]): CopySource | undefined {
  const own = linkedWorktreeAround(checkout);
  if (own === undefined) return undefined;
  const from = mainTopOf(own);
  const project = relative(own.top, checkout);
  // Other tools read the main checkout's file. A branch that has just added one should work too.
  const folders = new Set([own.top, ...(from === undefined ? [] : [from, join(from, project)])]);
  const files = [...folders].map((folder) => join(folder, INCLUDE_FILE)).filter(isFile);
  if (globs.length === 0 && files.length === 0) return undefined;
  return { from, to: own.top, project, globs, includes: files.map((file) => readIfPresent(file) ?? "") };
}
