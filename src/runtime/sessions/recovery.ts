import { existsSync } from "node:fs";
import { debug } from "../../host/debug.js";
import { leadersFileIn } from "../../host/processes/leaders.js";
import { clearDeadLock, withLock } from "../../host/processes/lock.js";
import { after, stopProcesses } from "../../host/processes/ownership.js";
import { mayBeAlive } from "../../host/processes/liveness.js";
import { isOutermost } from "../../host/system/linux/proc.js";
import { bootName, isForeign } from "../../host/processes/process-table.js";
import { clearDeadSupervisors, clearIfDead, networkAddress } from "../helpers/address.js";
import { eventsLockOf } from "../registry/writer.js";
import { allEntries, livePathOf, removeLive, type LiveEntry } from "../state/live.js";
import type { CheckoutPaths } from "../state/paths.js";
import { removeTemporaryFolder } from "../state/temporary-folder.js";

/** Short, because everything must be gone within five seconds of a crash. */
const CRASH_GRACE_MS = 1500;

/** Only the host can stop what one of its own runs left behind, so a sandbox leaves that run's entry to it. */
const isLeftToHost = ({ kind, process }: LiveEntry): boolean =>
  kind === "run" && isForeign(process) && isOutermost(process.namespace ?? "") && process.start.endsWith(bootName());

/** The entries of the project's runs and services whose process has died, and that can be cleaned up from here. */
export const deadEntries = (paths: Pick<CheckoutPaths, "projectDir">): LiveEntry[] =>
  allEntries(paths).filter((entry) => !mayBeAlive(entry.process) && !isLeftToHost(entry));

export type SessionLeftovers = Pick<LiveEntry, "ownerTag" | "process" | "spared" | "tmpDir">;

/** Stops a dead owner's processes, and removes its temporary files. Pass only what `readLive` or the guardian gave. */
export async function removeLeftovers({
  ownerTag,
  process: startedBy,
  spared,
  tmpDir,
}: SessionLeftovers): Promise<void> {
  // The file of leaders holds pids, which would name other processes in another namespace. Tags hold everywhere.
  const leadersFile = isForeign(startedBy) ? undefined : leadersFileIn(tmpDir);
  const owner = { ownerTag, startedBy, spared, leadersFile };
  await stopProcesses(owner, { signal: "SIGTERM", isOverdue: after(CRASH_GRACE_MS) });
  try {
    removeTemporaryFolder(tmpDir);
  } catch (error) {
    // Another sandbox's temporary folder may be read-only here, which must not keep its run from being ended.
    if (!isForeign(startedBy)) throw error;
  }
}

/**
 * Cleans up after a session whose process died. `finish` does the part that differs between a run and a service. The
 * guardian and later commands may try at the same time; the lock lets only one of them do it.
 */
export async function recoverSession(entry: LiveEntry, finish: (entry: LiveEntry) => Promise<void>): Promise<void> {
  await withLock(`${livePathOf(entry)}.lock`, async () => {
    if (!existsSync(livePathOf(entry))) return;
    debug(`cleans up after the dead ${entry.kind} ${entry.label}`);
    await removeLeftovers(entry);
    await finish(entry);
    if (entry.context.network === "private") clearIfDead(networkAddress(entry.context.slotDir));
    clearDeadSupervisors(entry.context);
    clearDeadLock(eventsLockOf(entry.context.registryDir));
    removeLive(entry);
  });
}
