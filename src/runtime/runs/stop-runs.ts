import { isAlive, signalProcess } from "../../host/process-table.js";
import { until } from "../../host/wait.js";
import { livePathOf, readLive, type LiveEntry } from "../state/live.js";
import { recover } from "./recovery.js";

/** How long a runtime gets to act on being told to stop at once. */
const URGENT_MS = 3000;

/**
 * Stops a run, and returns once its processes are gone. The runtime does the stopping, with its grace period and
 * its post-run tasks; after `patienceMs` it is told to hurry, and then it is killed and cleaned up after.
 */
export async function stopRun(entry: LiveEntry, patienceMs: number): Promise<void> {
  const hasEnded = (): boolean => !isAlive(entry.process);
  const steps: [NodeJS.Signals, number][] = [
    ["SIGTERM", patienceMs],
    ["SIGTERM", URGENT_MS],
    ["SIGKILL", URGENT_MS],
  ];
  for (const [signal, limitMs] of steps) {
    signalProcess(entry.process, signal);
    signalProcess(entry.process, "SIGCONT");
    // A runtime that has cleaned up may linger, writing to a slow reader.
    if (await until(() => hasEnded() || readLive(livePathOf(entry)) === undefined, limitMs)) break;
  }
  await until(hasEnded, URGENT_MS);
  const left = readLive(livePathOf(entry));
  if (left !== undefined) await recover(left);
}
