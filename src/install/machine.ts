import { findProgram, machineFolders, pathFolders } from "../host/programs.js";
import { findPackage } from "../runtime/services/sources/binaries.js";
import type { Machine } from "./servers/sources.js";

export function machineFor(root: string, isFlake: boolean): Machine {
  const hasProgram = (...names: string[]): boolean => findProgram(names, pathFolders()) !== undefined;
  return {
    // A flake's launchers bring the servers.
    hasServer: ({ server }) => isFlake || findProgram(server.names, machineFolders(server.folders)) !== undefined,
    hasProgram,
    isFlake,
    hasTestcontainers: !isFlake && findPackage("testcontainers", root) !== undefined,
    hasConda: hasProgram("micromamba", "mamba", "conda"),
  };
}
