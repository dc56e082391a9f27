import { basename, join } from "node:path";
import { namesIn, removeFile } from "../../host/files.js";
import { asUserError, usageError, type UserError } from "../../model/errors.js";
import { statesOf } from "../../runtime/state/checkout-states.js";
import { recoverCrashed } from "../../runtime/runs/recovery.js";
import { stopInOrder } from "../../runtime/services/client/stopping.js";
import { keeperFile } from "../../runtime/services/files.js";
import { liveEntries, type LiveEntry } from "../../runtime/state/live.js";
import { serviceDirOf, servicesDirOf } from "../../runtime/state/paths.js";
import { stopWatchersOf } from "../../runtime/watching/slot-watcher.js";
import type { Stopped } from "../data.js";
import type { ProjectLoader } from "../project/loader.js";
import { outermostOf, stopEntries } from "../runs/stop.js";
import { underOtherIds } from "../slots/leases.js";
import { bringDownAt, brokenCheckoutOf } from "./undeclared.js";

/** Forgets why services failed, so that they read as down. */
function forgetFailures(checkoutDir: string): void {
  for (const slot of namesIn(join(checkoutDir, "slots"))) {
    const place = { slotDir: join(checkoutDir, "slots", slot) };
    for (const name of namesIn(servicesDirOf(place))) removeFile(keeperFile(serviceDirOf(place, name), "failure"));
  }
}

/**
 * Stops the runs and services of the checkout, or of all the project's checkouts. It goes by what is running, so it also
 * finds what the declaration no longer describes. `refusal` names the runs that cannot be stopped from here.
 */
export async function bringDown(
  loader: ProjectLoader,
  { all, timeoutSec }: { all: boolean; timeoutSec?: number },
): Promise<{ stopped: Stopped; refusal: UserError | undefined }> {
  try {
    await loader.assets();
  } catch (error) {
    const checkout = all ? undefined : brokenCheckoutOf(loader.caller, error);
    const stopped = checkout === undefined ? undefined : await bringDownAt(loader.caller, checkout, timeoutSec);
    if (stopped === undefined || stopped.runs.length + stopped.services.length === 0) throw error;
    loader.caller.notifier.note("WARN", `the declaration has a fault: ${asUserError(error).lines[0]}`);
    return { stopped, refusal: undefined };
  }
  const paths = await loader.openCheckout();
  const { parent } = await loader.openProject();
  // A run with fresh data must not reach the user's own services.
  const borrowed = parent?.context.ephemeralRoot ?? null;
  if (all && borrowed !== null) throw usageError("down --all cannot be used from a run with fresh data");
  await recoverCrashed(paths);
  const checkoutDirs = all ? statesOf(paths).map(({ folder }) => folder) : [paths.checkoutDir];
  const enclosing = parent === undefined ? [] : [parent.id, ...parent.ancestors];
  const isMeant = ({ context }: LiveEntry): boolean =>
    borrowed === null
      ? all || basename(context.checkoutDir) === basename(paths.checkoutDir)
      : context.ephemeralRoot === borrowed;
  const entriesOf = (kind: LiveEntry["kind"]): LiveEntry[] =>
    [...liveEntries(paths).filter(isMeant), ...(borrowed === null ? underOtherIds(paths) : [])].filter(
      (entry) => entry.kind === kind,
    );
  // The services on another run's throwaway data end with that run.
  const services = (): LiveEntry[] => entriesOf("service").filter(({ context }) => context.ephemeralRoot === borrowed);

  const before = services();
  // The watchers go first, since they start runs and services. One that is running the caller would wait for it.
  const isUnderWatcher = parent?.isEmbedded === true && parent.label.startsWith("svc::");
  if (borrowed === null && !isUnderWatcher) await Promise.all(checkoutDirs.map((folder) => stopWatchersOf(folder)));
  const runs = entriesOf("run").filter(({ id }) => !enclosing.includes(id));
  const { stopped: stoppedRuns, refusal } = await stopEntries(loader, outermostOf(runs), timeoutSec);
  const left = services();
  await stopInOrder(left, enclosing);
  if (borrowed === null) checkoutDirs.forEach(forgetFailures);

  const ended = new Map([...before, ...left].map((entry) => [serviceDirOf(entry.context, entry.label), entry]));
  const stoppedServices = [...ended.values()].map(({ label, context: { checkout, env, slot } }) => ({
    name: label,
    checkout,
    env,
    slot,
  }));
  return { stopped: { services: stoppedServices, runs: stoppedRuns }, refusal };
}
