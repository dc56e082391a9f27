import { existsSync, realpathSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { readIfPresent } from "../../host/files.js";
import { usageError } from "../../model/errors.js";
import { product } from "../../runtime/product.js";
import { readAssets } from "../../runtime/workspace/assets.js";
import { findParent, projectOfParent } from "./parent.js";
import type { ProjectSource } from "./source.js";

/** Finds the nearest folder at or above `start` whose `flake.nix` equals the flake's own. */
function checkoutOfFlake(flakeSource: string, start: string): string | undefined {
  const flake = readIfPresent(join(flakeSource, "flake.nix"));
  for (let folder = start; flake !== undefined; folder = dirname(folder)) {
    if (readIfPresent(join(folder, "flake.nix")) === flake) return folder;
    if (folder === dirname(folder)) break;
  }
  return undefined;
}

/** Loads a project from the assets in NIXFIED_ASSETS, which a flake's launchers set. No compiler pass runs. */
export const compiledProject: ProjectSource = {
  missing: () => usageError("NIXFIED_ASSETS must name a folder of compiled assets. Run this through the flake's apps."),
  async find({ cwd, named, caller }) {
    const { NIXFIED_ASSETS: folder, NIXFIED_FLAKE_SOURCE: flakeSource } = caller;
    const parent = findParent(caller);
    if (parent !== undefined && (!folder || folder === parent.context.assetsFolder)) return projectOfParent(parent);
    if (!folder) return undefined;
    if (named !== undefined && !existsSync(named)) throw usageError(`--project: ${resolve(named)} does not exist`);
    const start = realpathSync.native(named ?? cwd);
    const checkout = flakeSource ? checkoutOfFlake(flakeSource, start) : start;
    return {
      assets: readAssets({ folder }),
      source: { folder },
      checkout: checkout ?? (flakeSource as string),
      isReadOnly: checkout === undefined,
      program: join(product.folder, "nixfied-runtime.cjs"),
      parent: undefined,
    };
  },
};
