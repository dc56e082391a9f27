import { existsSync } from "node:fs";
import { join, posix } from "node:path";
import { isAnotherCheckout } from "../../host/trees/other-checkouts.js";

/** Knows which folders of a project are other checkouts, such as worktrees, while those come and go. */
export class InnerCheckouts {
  private readonly root: string;
  private readonly known = new Set<string>();

  constructor(root: string) {
    this.root = root;
  }

  /** Whether this folder of the project is another checkout now. */
  has(folder: string): boolean {
    if (folder === "." || folder.startsWith("..") || !isAnotherCheckout(join(this.root, folder))) return false;
    this.known.add(folder);
    return true;
  }

  /** Leaves out the paths that lie in another checkout, or that were deleted with one. */
  without(paths: string[]): string[] {
    const answers = new Map<string, boolean>();
    const isOneNow = (folder: string): boolean => {
      if (!answers.has(folder)) answers.set(folder, this.has(folder));
      return answers.get(folder) as boolean;
    };
    return paths.filter((path) => {
      const folders = foldersAbove(path);
      if (folders.some(isOneNow)) return false;
      return !folders.some((folder) => this.known.has(folder)) || existsSync(join(this.root, path));
    });
  }
}

function foldersAbove(path: string): string[] {
  const parent = posix.dirname(path);
  return parent === "." ? [] : [parent, ...foldersAbove(parent)];
}
