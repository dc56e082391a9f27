import { join } from "node:path";
import { codedError } from "../../model/errors.js";
import { flakeSourceIn } from "../../runtime/flake/flake-source.js";
import { product } from "../../runtime/product.js";
import { readAssets } from "../../runtime/workspace/assets.js";
import { chooseFlakeCheckout, namedPath } from "./flake-checkout.js";
import { findParent, projectOfParent } from "./parent.js";
import type { ProjectSource } from "./source.js";

/** Loads a project from the assets in NIXFIED_ASSETS, which a flake's launchers set. No compiler pass runs. */
export const compiledProject: ProjectSource = {
  missing: () =>
    codedError(
      "no-declaration",
      "NIXFIED_ASSETS must name a folder of compiled assets. Run this through the flake's apps.",
    ),
  isPrecompiled: true,
  async find(request) {
    const { cwd, named, caller } = request;
    const folder = caller.NIXFIED_ASSETS;
    const parent = findParent(caller);
    if (parent !== undefined && (!folder || folder === parent.context.assetsFolder)) return projectOfParent(parent);
    if (!folder) return undefined;
    const flake = flakeSourceIn(caller);
    return {
      ...(flake ? chooseFlakeCheckout(flake, request) : { checkout: namedPath(cwd, named ?? "."), isReadOnly: false }),
      assets: readAssets({ folder }),
      source: { folder },
      program: join(product.folder, "nixfied-runtime.cjs"),
      parent: undefined,
    };
  },
};
