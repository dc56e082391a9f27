import { isOutOfReach } from "../../host/processes/liveness.js";
import { isRunningHere, signalProcess } from "../../host/processes/process-table.js";
import { until } from "../../host/wait.js";
import { preconditionError, type UserError } from "../../model/errors.js";
import { describeEntry, livePathOf, readLive, type LiveEntry } from "../state/live.js";
import { recover } from "./recovery.js";

/** How long a run gets to end after its second SIGTERM, which tells it to skip the grace period. */
const URGENT_MS = 3000;

/** Explains that these runs were not stopped, since their pids mean nothing in this pid namespace. */
export const outOfReachError = (entries: LiveEntry[]): UserError =>
  preconditionError(
    ...entries.map(
      (entry) =>
        `${describeEntry(entry)} cannot be signalled from here. Stop it where it was started, or end its sandbox.`,
    ),
  );

/**
 * Stops a run in another process, and returns once its processes are gone. The first SIGTERM lets it use its grace
 * period and run its post-run tasks. After `patienceMs` a second one tells it to hurry. Then it is killed, and this
 * process cleans up for it. The entry's start time proves that the pid is still that run's.
 */
export async function stopRun(entry: LiveEntry, patienceMs: number): Promise<void> {
  if (isOutOfReach(entry.process)) throw outOfReachError([entry]);
  const hasEnded = (): boolean => !isRunningHere(entry.process);
  const steps: [NodeJS.Signals, number][] = [
    ["SIGTERM", patienceMs],
    ["SIGTERM", URGENT_MS],
    ["SIGKILL", URGENT_MS],
  ];
  for (const [signal, limitMs] of steps) {
    signalProcess(entry.process, signal);
    signalProcess(entry.process, "SIGCONT");
    // A run that has removed its live entry is done, even if its process is still writing to a slow reader.
    if (await until(() => hasEnded() || readLive(livePathOf(entry)) === undefined, limitMs)) break;
  }
  await until(hasEnded, URGENT_MS);
  const left = readLive(livePathOf(entry));
  if (left !== undefined) await recover(left);
}
