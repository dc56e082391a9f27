import { existsSync } from "node:fs";
import { dirname, join, relative, resolve } from "node:path";
import type { Model } from "../../model/types.js";
import type { SlotContext } from "./paths.js";

type Options = Model["ephemeral"];

/** The top of the git checkout that the folder is in. */
export function repositoryAround(folder: string): string | undefined {
  if (existsSync(join(folder, ".git"))) return folder;
  return folder === dirname(folder) ? undefined : repositoryAround(dirname(folder));
}

/** The project's path inside a copy. It keeps its place in the repository if the copy has that repository's files or git. */
export function placeInCopy(checkout: string, { git, scope }: Options): string {
  const repository = git || scope === "repository" ? repositoryAround(checkout) : undefined;
  return relative(repository ?? checkout, checkout);
}

/** The folder that is copied. */
export const originalOf = (checkout: string, { scope }: Options): string =>
  (scope === "repository" ? repositoryAround(checkout) : undefined) ?? checkout;

/** Where a path of the original is in the copy. */
export const inCopy = ({ root, checkout }: SlotContext, path: string): string =>
  resolve(root, relative(checkout, path));

/** The reverse of `inCopy`. */
export const inOriginal = ({ root, checkout }: SlotContext, path: string): string =>
  resolve(checkout, relative(root, path));
