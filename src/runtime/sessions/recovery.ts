import { existsSync } from "node:fs";
import { leadersFileIn } from "../../host/leaders.js";
import { clearDeadLock, withLock } from "../../host/lock.js";
import { after, stopProcesses } from "../../host/ownership.js";
import { isAlive } from "../../host/process-table.js";
import { eventsLockOf } from "../registry/writer.js";
import { allEntries, livePathOf, removeLive, type LiveEntry } from "../state/live.js";
import type { CheckoutPaths } from "../state/paths.js";
import { removeTemporaryFolder } from "../state/temporary-folder.js";

/** Short, because everything must be gone within five seconds of a crash. */
const CRASH_GRACE_MS = 1500;

/** The entries of the project's runs and services whose process has died. */
export const deadEntries = (paths: Pick<CheckoutPaths, "projectDir">): LiveEntry[] =>
  allEntries(paths).filter((entry) => !isAlive(entry.process));

export type SessionLeftovers = Pick<LiveEntry, "ownerTag" | "process" | "spared" | "tmpDir">;

/** Stops a dead owner's processes, and removes its temporary files. Pass only what `readLive` or the guardian gave. */
export async function removeLeftovers({
  ownerTag,
  process: startedBy,
  spared,
  tmpDir,
}: SessionLeftovers): Promise<void> {
  const owner = { ownerTag, startedBy, spared, leadersFile: leadersFileIn(tmpDir) };
  await stopProcesses(owner, { signal: "SIGTERM", isOverdue: after(CRASH_GRACE_MS) });
  removeTemporaryFolder(tmpDir);
}

/**
 * Cleans up after a session whose process died. `finish` does the part that differs between a run and a service. The
 * guardian and later commands may try at the same time; the lock lets only one of them do it.
 */
export async function recoverSession(entry: LiveEntry, finish: (entry: LiveEntry) => Promise<void>): Promise<void> {
  await withLock(`${livePathOf(entry)}.lock`, async () => {
    if (!existsSync(livePathOf(entry))) return;
    await removeLeftovers(entry);
    await finish(entry);
    if (entry.context.network === "private") {
      const { clearIfDead, holderAddress } = await import("../network/helper-address.js");
      clearIfDead(holderAddress(entry.context.slotDir));
    }
    clearDeadLock(eventsLockOf(entry.context.registryDir));
    removeLive(entry);
  });
}
