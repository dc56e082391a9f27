import { isOutOfReach } from "../../host/processes/liveness.js";
import { outOfReachError, stopRun } from "../../runtime/runs/stop-runs.js";
import { allEntries, type LiveEntry } from "../../runtime/state/live.js";
import type { Handler, Invocation } from "../invocation.js";
import { withRegistry } from "../running/registry-access.js";

/** The time allowed for post-run tasks and services to stop, on top of the tasks' grace period. */
const WINDING_DOWN_SEC = 30;

async function stopEntries(invocation: Invocation, all: LiveEntry[], otherwise: string): Promise<number> {
  const { terminal, args, json } = invocation;
  const { assets } = await invocation.project();
  const patienceSec = args.seconds("timeout") ?? assets.model.runs.stopGraceSec + WINDING_DOWN_SEC;
  const outOfReach = all.filter(({ process }) => isOutOfReach(process));
  const entries = all.filter((entry) => !outOfReach.includes(entry));
  // Signal each process once. The cells of test-isolation share one, and a second signal counts as a second Ctrl-C.
  const byProcess = new Map(entries.map((entry) => [`${entry.process.pid} ${entry.process.start}`, entry]));
  await Promise.all([...byProcess.values()].map((entry) => stopRun(entry, patienceSec * 1000)));
  for (const { id, label } of entries) terminal.note("OK", `run ${id} (${label}) is stopped`);
  if (outOfReach.length > 0) throw outOfReachError(outOfReach);
  if (entries.length === 0) terminal.note("SKIP", otherwise);
  if (json) terminal.json({ ok: true, stopped: entries.map(({ id }) => id) });
  return 0;
}

export const stopOneRun: Handler = (invocation) =>
  withRegistry(invocation, (registry, paths) => {
    const { runId, status } = registry.settled(registry.findRun(invocation.operands[0] as string)).record;
    const entries = allEntries(paths).filter(({ id }) => id === runId);
    return stopEntries(invocation, entries, `run ${runId} is not running here: it reads ${status}`);
  });

export const stopAllRuns: Handler = (invocation) =>
  withRegistry(invocation, async (_registry, paths) => {
    const { parent } = await invocation.project();
    const spared = parent === undefined ? [] : [parent.id, ...parent.ancestors];
    const runs = allEntries(paths).filter(
      ({ kind, context, id }) => kind === "run" && context.checkoutDir === paths.checkoutDir && !spared.includes(id),
    );
    // A nested run is stopped by the run that contains it.
    const outermost = runs.filter(({ ancestors }) => !runs.some(({ id }) => ancestors.includes(id)));
    return stopEntries(invocation, outermost, "no run is running");
  });
