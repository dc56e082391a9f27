// Stops what runs in a checkout whose declaration cannot be read, as during a merge conflict or after it was deleted.
import { existsSync } from "node:fs";
import { dirname, join } from "node:path";
import { realPathOf } from "../../host/files.js";
import { ALL_DECLARATION_FILES } from "../../model/declaration-files.js";
import { asUserError, codedError } from "../../model/errors.js";
import { shellQuote } from "../../model/shell-quote.js";
import { stopRun } from "../../runtime/runs/stop-runs.js";
import { stopInOrder } from "../../runtime/services/client/stopping.js";
import { enterState } from "../../runtime/state/enter.js";
import { CONTEXT_VARIABLE, liveEntries, type LiveEntry } from "../../runtime/state/live.js";
import { allProjects, stateRootFor } from "../../runtime/state/paths.js";
import { stopWatchersOf } from "../../runtime/watching/slot-watcher.js";
import type { Stopped } from "../data.js";
import type { Caller } from "../project/loader.js";
import { outermostOf } from "../runs/stop.js";

/** The declaration's own grace period is not known. */
const PATIENCE_SEC = 60;

function everyLiveEntry({ env }: Caller): LiveEntry[] {
  return allProjects(stateRootFor(env)).flatMap((project) => (enterState(project), liveEntries(project)));
}

function nearestCheckout(folder: string): string | undefined {
  if (ALL_DECLARATION_FILES.some((name) => existsSync(join(folder, name)))) return realPathOf(folder);
  return dirname(folder) === folder ? undefined : nearestCheckout(dirname(folder));
}

/** The checkout whose declaration has this fault. A call inside a run has its run's declaration, so it has none. */
export const brokenCheckoutOf = ({ cwd, named, env }: Caller, error: unknown): string | undefined =>
  asUserError(error).code === "bad-declaration" && named === undefined && !env[CONTEXT_VARIABLE]
    ? nearestCheckout(cwd)
    : undefined;

/** Stops the runs and services of the checkout at this path, by their live entries alone. */
export async function bringDownAt(caller: Caller, checkout: string, timeoutSec = PATIENCE_SEC): Promise<Stopped> {
  const entriesOf = (kind: LiveEntry["kind"]): LiveEntry[] =>
    everyLiveEntry(caller).filter((entry) => entry.kind === kind && entry.context.checkout === checkout);
  // The services on a run's throwaway data end with that run.
  const own = (): LiveEntry[] => entriesOf("service").filter(({ context }) => context.ephemeralRoot === null);
  const before = own();
  await Promise.all([...new Set(before.map(({ context }) => context.checkoutDir))].map((dir) => stopWatchersOf(dir)));
  const runs = outermostOf(entriesOf("run"));
  for (const run of runs) await stopRun(run, timeoutSec * 1000);
  await stopInOrder(own(), []);
  return {
    services: before.map(({ label, context: { env, slot } }) => ({ name: label, checkout, env, slot })),
    runs: runs.map(({ id, label }) => ({ runId: id, target: label })),
  };
}

/**
 * Stops a run that `error` says cannot be found from here, if its own checkout cannot be asked either. Any other
 * checkout's run is its owner's to stop, and the error then says where it is.
 */
export async function stopStrandedRun(
  caller: Caller,
  { runId, timeoutSec = PATIENCE_SEC }: { runId: string; timeoutSec?: number },
  error: unknown,
): Promise<LiveEntry> {
  const { code, lines } = asUserError(error);
  const isLost = ["unknown-run", "no-declaration", "bad-declaration"].includes(code);
  const entry = isLost ? everyLiveEntry(caller).find(({ kind, id }) => kind === "run" && id === runId) : undefined;
  if (entry === undefined) throw error;
  const { checkout } = entry.context;
  if (existsSync(checkout) && checkout !== brokenCheckoutOf(caller, error))
    throw codedError(code, ...lines, `run ${runId} is another checkout's: --project ${shellQuote(checkout)}`);
  await stopRun(entry, timeoutSec * 1000);
  return entry;
}
