import { existsSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { removeFile, removeTree } from "../../../host/files.js";
import { hasContainer } from "../files.js";
import { salvageData } from "./template-copies.js";

/**
 * This file exists while a service's data is being created or deleted. A start that finds it knows that the data is
 * incomplete, which is the only case in which a start discards data.
 */
export const unfinishedFileOf = (serviceDir: string): string => join(serviceDir, "data.unfinished");

/** Deletes the service's data in this slot. Its password, logs and backups stay. */
export async function wipeData({ dir, dataDir }: { dir: string; dataDir: string }): Promise<void> {
  if (hasContainer(dir)) await (await import("../sources/container-removal.js")).removeContainerData(dir);
  salvageData(dataDir);
  if (!existsSync(dir)) return;
  writeFileSync(unfinishedFileOf(dir), "", { mode: 0o600 });
  removeTree(dataDir);
  removeFile(unfinishedFileOf(dir));
}
