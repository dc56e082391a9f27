import { findProgram, machineFolders, pathFolders } from "../host/programs.js";
import { findPackage } from "../runtime/services/sources/binaries.js";
import type { Machine } from "./servers/sources.js";

/** Detects the servers and tools that this machine has, which decide each service's default source. */
export function machineFor(root: string, isFlake: boolean): Machine {
  const hasProgram = (...names: string[]): boolean => findProgram(names, pathFolders()) !== undefined;
  return {
    // In a flake, the servers come from nixpkgs, so none has to be installed.
    hasServer: ({ server }) => isFlake || findProgram(server.names, machineFolders(server.folders)) !== undefined,
    hasProgram,
    isFlake,
    hasTestcontainers: !isFlake && findPackage("testcontainers", root) !== undefined,
    hasConda: hasProgram("micromamba", "mamba", "conda"),
  };
}
