import { existsSync } from "node:fs";
import { join, resolve } from "node:path";
import { shortDigest } from "../../../model/names.js";
import { presetNamed } from "../../../presets/index.js";
import { cacheDirOf, type SlotContext } from "../../state/paths.js";
import type { Selection } from "../selection.js";

/** Returns the package specifications that a conda source installs, such as `postgresql=18`. */
export function condaPackagesOf({ service, source: { conda } }: Selection): string[] {
  if (typeof conda !== "boolean") return [conda].flat();
  const [server, ...others] = presetNamed(service.preset)?.server.conda?.(service.settings) ?? [];
  return [service.version === null ? `${server}` : `${server}=${service.version}`, ...others];
}

/** Gives `postgresql` for `postgresql=18`. */
export const packageNameOf = (specification: string): string => /^[\w.-]*/.exec(specification)?.[0] ?? "";

/**
 * Returns where a source's conda packages are installed, for all projects. A conda environment cannot be moved, so each
 * attempt installs into its own subfolder of `folder`, and the link `ready` points to the one that succeeded.
 */
export function condaHomeOf(selection: Selection, context: SlotContext): { folder: string; ready: string } {
  const packages = condaPackagesOf(selection).toSorted();
  const chosen = context.inherited.NIXFIED_CONDA_DIR;
  const digest = shortDigest(JSON.stringify([packages, process.platform, process.arch]));
  const homeIn = (stateRoot: string): { folder: string; ready: string } => {
    const root = chosen ? resolve(context.checkout, chosen) : join(cacheDirOf(stateRoot), "conda");
    const folder = join(root, `${packageNameOf(packages[0] as string)}-${digest}`);
    return { folder, ready: join(folder, "ready") };
  };
  // A sandbox often has no network, so it uses what the read-only state folder has already downloaded.
  const downloaded = context.readOnlyState && homeIn(context.readOnlyState.stateRoot);
  return downloaded !== undefined && existsSync(downloaded.ready) ? downloaded : homeIn(context.stateRoot);
}

export const needsDownload = (selection: Selection, context: SlotContext): boolean =>
  selection.kind === "conda" && !existsSync(condaHomeOf(selection, context).ready);
