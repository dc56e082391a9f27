import { existsSync } from "node:fs";
import { join } from "node:path";
import { readIfPresent, readJson } from "../../host/files.js";
import { mayBeAlive } from "../../host/processes/liveness.js";
import type { Identity } from "../../host/processes/process-table.js";
import { until } from "../../host/wait.js";
import { waitsFor } from "../../kernel/runs/queue.js";
import { describeTicket, liveTickets } from "../../runtime/queue/tickets.js";
import { findRunFolder, RUN_FILES, runFoldersOf } from "../../runtime/runs/run-folders.js";
import { liveDirOf, readLive } from "../../runtime/state/live.js";
import type { CheckoutPaths } from "../../runtime/state/paths.js";
import type { ProjectLoader } from "../project/loader.js";
import { refusalIn } from "./detach.js";
import { readRun, type PastRun } from "./history.js";
import { pendingEntry, withRegistry } from "./registry.js";

export type Waited = { runId: string } & (
  | {
      hasEnded: true;
      run: PastRun;
      /** What went wrong apart from its units, such as a service that did not start. */
      errors: string[];
      /** The file with all that a detached run printed. */
      output: string | undefined;
    }
  | {
      hasEnded: false;
      /** Undefined if the run has not begun. */
      run: PastRun | undefined;
      /** The runs that are ahead of it in the queue, in words. */
      ahead: string[];
    }
);

/** Returns a function that says whether the run's process is still at work on it. */
function watchRun(paths: CheckoutPaths, runId: string): () => boolean {
  const folder = findRunFolder(paths, runId);
  const detached = folder && readJson<{ process: Identity }>(join(folder, RUN_FILES.announced));
  // A detached command goes on after its run, to write its reports.
  if (detached) return () => !existsSync(join(folder, RUN_FILES.exitCode)) && mayBeAlive(detached.process);
  return () => mayBeAlive(readLive(join(liveDirOf(paths), `${runId}.json`))?.process);
}

/** Waits for the run whose id begins with the prefix. If its command failed outside the run, this throws that error. */
export async function waitForRun(
  loader: ProjectLoader,
  prefix: string,
  { timeoutSec = Infinity }: { timeoutSec?: number },
): Promise<Waited> {
  const { paths, runId } = await withRegistry(loader, (registry, paths) => {
    const [first, other] = prefix === "" ? [] : runFoldersOf(paths, prefix);
    const known = pendingEntry(registry, paths, prefix)?.id ?? (other === undefined ? first?.runId : undefined);
    return { paths, runId: known ?? registry.findRun(prefix).record.runId };
  });
  const isAtWork = watchRun(paths, runId);
  const hasEnded = await until(() => !isAtWork(), timeoutSec * 1000);
  const hasBegun = await withRegistry(loader, (registry) => registry.run(runId) !== undefined);
  const run = hasBegun ? await readRun(loader, runId) : undefined;
  if (!hasEnded || run?.record.status === "running")
    return { runId, hasEnded: false, run, ahead: waitsFor(liveTickets(paths.stateRoot), runId).map(describeTicket) };
  const folder = findRunFolder(paths, runId);
  // A detached command can fail after its run has passed, as when its report cannot be written.
  const failedLater =
    run?.record.exitCode === 0 && Number(folder && readIfPresent(join(folder, RUN_FILES.exitCode))) > 0;
  if (run === undefined || failedLater) throw refusalIn(folder);
  const errors = (folder && readIfPresent(join(folder, RUN_FILES.errors)))?.split("\n").filter(Boolean) ?? [];
  const output = folder && join(folder, RUN_FILES.output);
  return { runId, hasEnded, run, errors, output: output !== undefined && existsSync(output) ? output : undefined };
}
