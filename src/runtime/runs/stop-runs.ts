import { isOutOfReach } from "../../host/processes/liveness.js";
import { isRunningHere, signalProcess } from "../../host/processes/process-table.js";
import { until } from "../../host/wait.js";
import { failure, preconditionError, type UserError } from "../../model/errors.js";
import { describeEntry, livePathOf, readLive, type LiveEntry } from "../state/live.js";
import { recover } from "./recovery.js";
import { requestStop } from "./stop-requests.js";

/** How long a run gets to end after its second SIGTERM, which tells it to skip the grace period. */
const URGENT_MS = 3000;
/** A run inside another program gets longer, because nothing follows but giving up. */
const EMBEDDED_URGENT_MS = 15_000;

/** Explains that these runs were not stopped, since their pids mean nothing in this pid namespace. */
export const outOfReachError = (entries: LiveEntry[]): UserError =>
  preconditionError(
    ...entries.map(
      (entry) =>
        `${describeEntry(entry)} cannot be signalled from here. Stop it where it was started, or end its sandbox.`,
    ),
  );

const hasLeft = (entry: LiveEntry): boolean =>
  !isRunningHere(entry.process) || readLive(livePathOf(entry)) === undefined;

/**
 * The first SIGTERM lets the run use its grace period and run its post-run tasks. After `patienceMs` a second one tells
 * it to hurry. Then it is killed. The entry's start time proves that the pid is still that run's.
 */
async function signalToEnd(entry: LiveEntry, patienceMs: number): Promise<void> {
  const steps: [NodeJS.Signals, number][] = [
    ["SIGTERM", patienceMs],
    ["SIGTERM", URGENT_MS],
    ["SIGKILL", URGENT_MS],
  ];
  for (const [signal, limitMs] of steps) {
    signalProcess(entry.process, signal);
    signalProcess(entry.process, "SIGCONT");
    // A run that has removed its live entry is done, even if its process is still writing to a slow reader.
    if (await until(() => hasLeft(entry), limitMs)) break;
  }
  await until(() => !isRunningHere(entry.process), URGENT_MS);
}

/** Takes the same first two steps with a run inside another program. That program is not ours to kill. */
async function askToEnd(entry: LiveEntry, patienceMs: number): Promise<void> {
  const isHeeded = (word: "stop" | "hurry"): boolean => {
    requestStop(entry, word);
    return hasLeft(entry);
  };
  if (await until(() => isHeeded("stop"), patienceMs)) return;
  if (await until(() => isHeeded("hurry"), EMBEDDED_URGENT_MS)) return;
  throw failure(
    `${describeEntry(entry)} has not stopped. It runs inside the program with pid ${entry.process.pid}, which is left running. End that program.`,
  );
}

/** Stops a run, and returns once its processes are gone. If it dies on the way, this process cleans up for it. */
export async function stopRun(entry: LiveEntry, patienceMs: number): Promise<void> {
  if (isOutOfReach(entry.process)) throw outOfReachError([entry]);
  await (entry.isEmbedded ? askToEnd : signalToEnd)(entry, patienceMs);
  const left = readLive(livePathOf(entry));
  if (left !== undefined) await recover(left);
}
