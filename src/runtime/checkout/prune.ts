import { existsSync, renameSync } from "node:fs";
import { join } from "node:path";
import { makePrivateFolder, namesIn, removeTree } from "../../host/files.js";
import { isOutOfReach } from "../../host/processes/liveness.js";
import { withLock, withLockSync } from "../../host/processes/lock.js";
import { keptRootsOf } from "../ephemeral/roots.js";
import { recoverCrashed } from "../runs/recovery.js";
import { stopInOrder } from "../services/client/stopping.js";
import { discardData, serviceFoldersIn } from "../services/data/discard.js";
import { readLeases, removeLease, stateNameOf } from "../slots/lease-files.js";
import { readCheckoutRecord, unregister } from "../state/checkout-record.js";
import { allEntries, liveEntries, newId, type LiveEntry } from "../state/live.js";
import { projectLockOf, type ProjectPaths } from "../state/paths.js";
import { servicesOfState } from "./gone.js";
import { isPresent, type CheckoutState } from "../state/checkout-states.js";
import { removeTrace } from "./worktree-trace.js";

/** State is moved here in one step before it is deleted, so that no command ever finds half of it. */
const trashOf = ({ projectDir }: ProjectPaths): string => join(projectDir, "pruned");

/** What keeps a state from being pruned: a run, or a service of a pid namespace that may still see the checkout. */
export const userOf = ({ project, folder }: CheckoutState): LiveEntry | undefined =>
  liveEntries(project).find(
    ({ kind, context, process }) => context.checkoutDir === folder && (kind === "run" || isOutOfReach(process)),
  );

/**
 * Stops a state folder's services and moves the folder to the trash, once its checkout is proved gone or the user has
 * named it. Returns false if a checkout or a command has started to use it since.
 */
export async function moveToTrash(state: CheckoutState): Promise<boolean> {
  const { project, name, folder, record } = state;
  await recoverCrashed(project);
  await stopInOrder(servicesOfState(project, name));
  return withLockSync(projectLockOf(project), () => {
    const isUnchanged = existsSync(folder) && JSON.stringify(readCheckoutRecord(folder)) === JSON.stringify(record);
    const isInUse = allEntries(project).some(({ context }) => context.checkoutDir === folder);
    if (!isUnchanged || isInUse || (record !== undefined && isPresent(state, record))) return false;
    removeTrace(folder);
    for (const path of [...keptRootsOf(project, folder), folder])
      renameSync(path, join(makePrivateFolder(trashOf(project)), `${name}-${newId()}`));
    for (const lease of readLeases(project)) if (stateNameOf(lease) === name) removeLease(project, lease);
    if (record !== undefined) unregister(project, name, record);
    return true;
  });
}

/** Deletes the trash with its containers and volumes. What fails or is interrupted stays there for the next prune. */
export async function emptyTrash(project: ProjectPaths): Promise<void> {
  if (!existsSync(trashOf(project))) return;
  await withLock(`${trashOf(project)}.lock`, async () => {
    const results = await Promise.allSettled(
      namesIn(trashOf(project)).map(async (name) => {
        const state = join(trashOf(project), name);
        for (const slot of namesIn(join(state, "slots")))
          for (const folder of serviceFoldersIn(join(state, "slots", slot))) await discardData(folder);
        removeTree(state);
      }),
    );
    for (const result of results) if (result.status === "rejected") throw result.reason;
  });
}
