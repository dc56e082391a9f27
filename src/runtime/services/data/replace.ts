// Replacing or deleting a service's data takes several steps, and a kill may come between any two. Each step is a
// rename, so `settleData` can always tell which data is complete. Callers must hold the keeper's lock, and the server
// must be down.
import { copyFileSync, existsSync, renameSync } from "node:fs";
import { join } from "node:path";
import { errorCode, makePrivateFolder, namesIn, removeFile, removeTree } from "../../../host/files.js";
import { hasContainer, keeperFile } from "../files.js";
import { discardData, IN_TRANSIT } from "./discard.js";

const dataIn = (folder: string): string => join(folder, "data");

function renameIfPresent(from: string, to: string): boolean {
  try {
    renameSync(from, to);
    return true;
  } catch (error) {
    if (errorCode(error) !== "ENOENT") throw error;
    return false;
  }
}

/** Undoes a replacement that was cut short, and deletes the data that an earlier step had given up. */
export async function settleData(dir: string): Promise<void> {
  const isHalfDone = existsSync(dataIn(join(dir, "incoming"))) && !existsSync(dataIn(dir));
  if (isHalfDone) renameIfPresent(dataIn(join(dir, "replaced")), dataIn(dir));
  for (const name of IN_TRANSIT) await discardData(join(dir, name));
}

/** Makes the data in `staged` the service's own. Does nothing if that folder is gone, as after an earlier call. */
export async function replaceData(dir: string, staged: string): Promise<void> {
  await settleData(dir);
  const incoming = join(dir, "incoming");
  const replaced = join(dir, "replaced");
  // Take the folder first. From here on, the clean-up after a killed restore cannot delete from it.
  if (!renameIfPresent(staged, incoming)) return;
  try {
    makePrivateFolder(replaced);
    if (hasContainer(incoming)) {
      copyFileSync(keeperFile(dir, "container"), keeperFile(replaced, "container"));
      renameSync(keeperFile(incoming, "container"), keeperFile(dir, "container"));
    } else {
      renameIfPresent(dataIn(dir), dataIn(replaced));
      renameSync(dataIn(incoming), dataIn(dir));
    }
  } finally {
    await settleData(dir);
  }
}

/**
 * Deletes data that was staged for a restore. It needs no lock: this function and the keeper both rename the folder
 * first, and only one of them can succeed.
 */
export async function discardStaged(staged: string): Promise<void> {
  renameIfPresent(staged, `${staged}.discarded`);
  await discardData(`${staged}.discarded`);
}

/** This file exists from the making of a service's data until its server is first ready. */
export const unfinishedFileOf = (dir: string): string => join(dir, "data.unfinished");

/**
 * If an earlier first start was killed, moves its data aside and returns the new path. The data is not deleted, because
 * the user may have put other data there since.
 */
export function setAsideUnfinished(dir: string): string | undefined {
  if (!existsSync(unfinishedFileOf(dir))) return undefined;
  const aside = `${unfinishedFileOf(dir)}-${Date.now()}`;
  return renameIfPresent(dataIn(dir), aside) ? aside : undefined;
}

/** Deletes the service's data in this slot, which only `reset` asks for. Its password, logs and backups stay. */
export async function wipeData(dir: string): Promise<void> {
  if (!existsSync(dir)) return;
  await settleData(dir);
  if (hasContainer(dir)) await (await import("../sources/container-removal.js")).removeContainerData(dir);
  renameIfPresent(dataIn(dir), join(dir, "deleting"));
  removeTree(join(dir, "deleting"));
  for (const name of namesIn(dir)) if (/^data\.unfinished-\d+$/.test(name)) removeTree(join(dir, name));
  removeFile(unfinishedFileOf(dir));
}
