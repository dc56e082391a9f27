import { findProgram, machineFolders, pathFolders } from "../host/programs.js";
import type { Variables } from "../kernel/variables/environment.js";
import { product } from "../runtime/product.js";
import { findPackage } from "../runtime/services/sources/binaries.js";
import { findEngine } from "../runtime/services/sources/engine-search.js";
import { isPresent } from "./files/user-files.js";
import type { Machine } from "./servers/sources.js";

/** Detects the servers and tools that this machine has, which decide each service's default source. */
export async function machineFor(root: string, isFlake: boolean, variables: Variables): Promise<Machine> {
  const hasProgram = (...names: string[]): boolean => findProgram(names, pathFolders()) !== undefined;
  const isGlobal = findPackage("nixfied", root) === undefined && !isPresent(root, "package.json");
  // A global install puts a package beside Nixfied's own, whose `dist` is `product.folder`.
  const hasPackage = (name: string): boolean =>
    findPackage(name, root) !== undefined || (isGlobal && isPresent(product.folder, `../../${name}`));
  return {
    // In a flake, the servers come from nixpkgs, so none has to be installed.
    hasServer: ({ server }) => isFlake || findProgram(server.names, machineFolders(server.folders)) !== undefined,
    hasProgram,
    hasPackage,
    isFlake,
    isGlobal,
    hasTestcontainers: !isFlake && findPackage("testcontainers", root) !== undefined,
    hasEngine: await findEngine(variables).then(Boolean, () => false),
    hasConda: hasProgram("micromamba", "mamba", "conda"),
  };
}
