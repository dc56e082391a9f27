import { existsSync } from "node:fs";
import { basename } from "node:path";
import { findNearby, folderIdentity } from "../../host/trees/folder-identity.js";
import { isOutOfReach } from "../../host/processes/liveness.js";
import { withLockSync } from "../../host/processes/lock.js";
import { stopInOrder } from "../services/client/stopping.js";
import { endLease } from "../slots/former-slots.js";
import { readLeases, stateNameOf } from "../slots/lease-files.js";
import { readCheckoutRecord } from "../state/checkout-record.js";
import { liveEntries, type LiveEntry } from "../state/live.js";
import { checkoutDirNamed, projectLockOf, type ProjectPaths } from "../state/paths.js";
import { assignState } from "./claim.js";

/** The running services that work on a checkout's own data. Those of an ephemeral run end with that run. */
export function servicesOfState(project: ProjectPaths, name: string): LiveEntry[] {
  return liveEntries(project).filter(
    ({ kind, context }) =>
      kind === "service" && basename(context.checkoutDir) === name && context.ephemeralRoot === null,
  );
}

/** A sandbox and its host have different files, so a checkout that is gone here may well be there for the other. */
const isUsedOutOfReach = (users: LiveEntry[]): boolean => users.some(({ process }) => isOutOfReach(process));

const usersOf = (project: ProjectPaths, name: string): LiveEntry[] =>
  liveEntries(project).filter(({ context }) => context.checkoutDir === checkoutDirNamed(project, name));

/** Stops the services of a checkout whose path a new one has taken. They still run the deleted files. */
export async function stopReplaced(project: ProjectPaths, name: string): Promise<void> {
  if (!isUsedOutOfReach(usersOf(project, name))) await stopInOrder(servicesOfState(project, name));
}

async function cleanUpAfter(project: ProjectPaths, name: string): Promise<void> {
  const checkoutDir = checkoutDirNamed(project, name);
  const record = readCheckoutRecord(checkoutDir);
  // A service that was started before its checkout moved still has the old path.
  if (record !== undefined && existsSync(record.path)) return;
  const users = usersOf(project, name);
  if (isUsedOutOfReach(users)) return;
  // A container may have recorded its own path for the checkout, while a service here still has ours.
  const seenAt = users.map(({ context }) => context.checkout).find((path) => folderIdentity(path) === record?.identity);
  const movedTo = record && (seenAt ?? findNearby(record.path, record.identity));
  if (movedTo !== undefined) return withLockSync(projectLockOf(project), () => assignState(project, name, movedTo));
  await stopInOrder(servicesOfState(project, name));
  withLockSync(projectLockOf(project), () => {
    for (const lease of readLeases(project))
      if (stateNameOf(lease) === name && !existsSync(lease.checkout)) endLease(project, lease);
  });
}

/**
 * Stops the services and releases the leases of checkouts that cannot be found at or near their paths. This is safe
 * even if a checkout was only moved, because its data is kept for when it turns up again.
 */
export async function cleanUpAfterGone(project: ProjectPaths): Promise<void> {
  const leases = readLeases(project).filter(({ checkout }) => !existsSync(checkout));
  const entries = liveEntries(project).filter(
    ({ kind, context }) => kind === "service" && !existsSync(context.checkout),
  );
  const names = new Set([...leases.map(stateNameOf), ...entries.map(({ context }) => basename(context.checkoutDir))]);
  // If one fails, as on a full disk, the next command tries again.
  await Promise.allSettled([...names].map((name) => cleanUpAfter(project, name)));
}
