import { existsSync } from "node:fs";
import { dirname, join, relative } from "node:path";
import { isFile, isInside, namesIn, readIfPresent, realPathOf } from "../../host/files.js";
import { isAnotherCheckout } from "../../host/trees/other-checkouts.js";
import { ALL_DECLARATION_FILES } from "../../model/declaration-files.js";
import type { SlotContext } from "../state/paths.js";

/** A folder and all that hold it, the nearest first. */
const upFrom = (folder: string): string[] =>
  folder === dirname(folder) ? [folder] : [folder, ...upFrom(dirname(folder))];

const packagesIn = (folder: string): string[] =>
  namesIn(folder).flatMap((name) => {
    if (name.startsWith("@")) return namesIn(join(folder, name)).map((inner) => `${name}/${inner}`);
    return name.startsWith(".") ? [] : name;
  });

/** Whether the repository at `outer` holds the same project as the one at `inner`. */
function isSameProject(outer: string, inner: string, project: string): boolean {
  const git = join(inner, ".git");
  if (isFile(git) && readIfPresent(git)?.includes(join(outer, ".git/"))) return true;
  const declares = (top: string, name: string): boolean => existsSync(join(top, relative(inner, project), name));
  return [...ALL_DECLARATION_FILES, "flake.nix"].some((name) => declares(outer, name) && declares(inner, name));
}

/**
 * Node looks for a package in every `node_modules` above a file. So a worktree that lies inside another checkout, and
 * lacks a package, silently runs that checkout's code. This returns the outer `node_modules` if that can happen.
 */
export function outerPackagesOf({ root }: Pick<SlotContext, "root">): string | undefined {
  const folders = upFrom(root);
  const [inner, ...above] = folders.filter((folder) => existsSync(join(folder, ".git")));
  if (inner === undefined || above.length === 0 || !isAnotherCheckout(inner)) return undefined;
  const outer = above.find((folder) => isSameProject(folder, inner, root));
  if (outer === undefined) return undefined;
  const packageFolders = (isWanted: (folder: string) => boolean): string[] =>
    folders.filter(isWanted).map((folder) => join(folder, "node_modules"));
  const ownFolders = packageFolders((folder) => isInside(folder, inner));
  return packageFolders((folder) => !isInside(folder, inner) && isInside(folder, outer)).find((folder) => {
    const own = ownFolders.filter((candidate) => realPathOf(candidate) !== realPathOf(folder)).flatMap(packagesIn);
    const isWorkspacePackage = (name: string): boolean => {
      const target = realPathOf(join(folder, name));
      return isInside(target, outer) && !target.includes("/node_modules/");
    };
    const isLinkedToOuter = ownFolders.some((candidate) => realPathOf(candidate) === realPathOf(folder));
    // A branch may well have fewer dependencies than the outer checkout, so only a missing workspace package counts.
    const lacksAll = own.length === 0 && !isLinkedToOuter;
    return packagesIn(folder).some((name) => lacksAll || (!own.includes(name) && isWorkspacePackage(name)));
  });
}
