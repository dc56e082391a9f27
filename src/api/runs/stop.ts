import { isOutOfReach } from "../../host/processes/liveness.js";
import type { RunRecord } from "../../kernel/runs/records.js";
import type { UserError } from "../../model/errors.js";
import { outOfReachError, stopRun } from "../../runtime/runs/stop-runs.js";
import { allEntries, type LiveEntry } from "../../runtime/state/live.js";
import type { ProjectLoader } from "../project/loader.js";
import { pendingEntry, withRegistry } from "./registry.js";

/** The time allowed for post-run tasks and services to stop, on top of the tasks' grace period. */
const WINDING_DOWN_SEC = 30;

export interface StoppedRuns {
  stopped: { runId: string; target: string }[];
  /** Names the runs that cannot be stopped from here, if there are any. */
  refusal: UserError | undefined;
}

/** The cells of test-isolation share a process, which must be signalled once: a second signal is a second Ctrl-C. */
function oneForEachReceiver(entries: LiveEntry[]): LiveEntry[] {
  const receiverOf = ({ isEmbedded, id, process }: LiveEntry): string =>
    isEmbedded ? id : `${process.pid} ${process.start}`;
  return [...new Map(entries.map((entry) => [receiverOf(entry), entry])).values()];
}

/** A nested run is stopped by the run that contains it. */
export const outermostOf = (runs: LiveEntry[]): LiveEntry[] =>
  runs.filter(({ ancestors }) => !runs.some(({ id }) => ancestors.includes(id)));

export async function stopEntries(loader: ProjectLoader, all: LiveEntry[], timeoutSec?: number): Promise<StoppedRuns> {
  const { model } = await loader.assets();
  const patienceSec = timeoutSec ?? model.runs.stopGraceSec + WINDING_DOWN_SEC;
  const outOfReach = all.filter(({ process }) => isOutOfReach(process));
  const entries = all.filter((entry) => !outOfReach.includes(entry));
  await Promise.all(oneForEachReceiver(entries).map((entry) => stopRun(entry, patienceSec * 1000)));
  return {
    stopped: entries.map(({ id, label }) => ({ runId: id, target: label })),
    refusal: outOfReach.length > 0 ? outOfReachError(outOfReach) : undefined,
  };
}

/** Stops the run whose id begins with the prefix. `before` is its record from before that. */
export function stopOneRun(
  loader: ProjectLoader,
  prefix: string,
  timeoutSec: number | undefined,
): Promise<StoppedRuns & { before: Pick<RunRecord, "runId" | "status"> }> {
  return withRegistry(loader, async (registry, paths) => {
    const pending = pendingEntry(registry, paths, prefix);
    const before = pending
      ? { runId: pending.id, status: "running" as const }
      : registry.settled(registry.findRun(prefix)).record;
    const entries = allEntries(paths).filter(({ id }) => id === before.runId);
    return { ...(await stopEntries(loader, entries, timeoutSec)), before };
  });
}

/** Stops the checkout's runs, except those that this call is made inside of. */
export function stopAllRuns(loader: ProjectLoader, timeoutSec: number | undefined): Promise<StoppedRuns> {
  return withRegistry(loader, async (_registry, paths) => {
    const { parent } = await loader.openProject();
    const spared = parent === undefined ? [] : [parent.id, ...parent.ancestors];
    const runs = allEntries(paths).filter(
      ({ kind, context, id }) => kind === "run" && context.checkoutDir === paths.checkoutDir && !spared.includes(id),
    );
    return stopEntries(loader, outermostOf(runs), timeoutSec);
  });
}
