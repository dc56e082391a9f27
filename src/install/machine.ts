import { join } from "node:path";
import { findProgram, isProgram, machineFolders, pathFolders } from "../host/programs.js";
import { presets } from "../presets/index.js";
import { isMariadb } from "../presets/mysql-data.js";
import { findPackage } from "../runtime/services/sources/binaries.js";
import type { Machine } from "./servers/sources.js";

export function machineFor(root: string, isFlake: boolean): Machine {
  const hasProgram = (...names: string[]): boolean => findProgram(names, pathFolders()) !== undefined;
  return {
    // A flake's launchers bring the servers.
    hasServer: ({ server }) => isFlake || findProgram(server.names, machineFolders(server.folders)) !== undefined,
    hasProgram,
    hasOracleMysql:
      isFlake ||
      machineFolders(presets.mysql.server.folders)
        .map((folder) => join(folder, "mysqld"))
        .some((file) => isProgram(file) && !isMariadb(file)),
    isFlake,
    hasTestcontainers: !isFlake && findPackage("testcontainers", root) !== undefined,
    hasConda: hasProgram("micromamba", "mamba", "conda"),
  };
}
