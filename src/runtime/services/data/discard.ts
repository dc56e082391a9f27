import { join } from "node:path";
import { namesIn, removeTree } from "../../../host/files.js";
import { servicesDirOf, stagingDirOf } from "../../state/paths.js";
import { hasContainer } from "../files.js";

/** The temporary folders in a service's folder, for data that is being prepared, swapped or deleted. */
export const IN_TRANSIT = ["replaced", "incoming", "deleting", "preparing"] as const;

const foldersIn = (parent: string): string[] => namesIn(parent).map((name) => join(parent, name));

/** Every folder of a slot that can hold a service's data, or the record of a container. Inner ones come first. */
export const serviceFoldersIn = (slotDir: string): string[] => [
  ...foldersIn(stagingDirOf({ slotDir })),
  ...foldersIn(servicesDirOf({ slotDir })).flatMap((folder) => [
    ...IN_TRANSIT.map((name) => join(folder, name)),
    folder,
  ]),
];

/**
 * Deletes a folder of service data. Its container and volumes go first, because only the folder's record can find them.
 */
export async function discardData(folder: string): Promise<void> {
  if (hasContainer(folder)) await (await import("../sources/container-removal.js")).removeContainerData(folder);
  removeTree(folder);
}
