import { LogFollower } from "../../host/logs/bounded-log.js";
import { sleep } from "../../host/wait.js";
import { planServiceStart, type Plan } from "../../kernel/runs/plan.js";
import { asUserError } from "../../model/errors.js";
import { tasksBefore, withNeeds } from "../../model/start-order.js";
import type { ServiceWatch, WatchedServices } from "./watched-services.js";
import { ServiceHolds } from "../services/holds.js";
import { serviceLogOf } from "../state/paths.js";
import { activeServices, type ModelInSlot } from "../workspace/workspace.js";
import type { ActiveRun } from "../runs/active-run.js";
import type { RunObserver } from "../observer.js";
import { runJob, type Job } from "../runs/run.js";
import { runTasksBefore } from "../runs/service-start-job.js";

const FOLLOW_PAUSE_MS = 50;
const TARGET = { kind: "workflow", id: "dev" } as const;

function planDev(workspace: ModelInSlot): Plan {
  const { assets } = workspace;
  const services = activeServices(workspace);
  return planServiceStart(assets, TARGET, services, tasksBefore(assets.model, services));
}

/** Returns whether the declaration has changed in a way that requires restarting all services. */
type IsOutdated = (paths: string[]) => Promise<boolean>;

async function watchFor(
  { workspace, plan, stop, observer }: ActiveRun,
  more: Pick<ServiceWatch, "startAll" | "isOutdated"> = {},
): Promise<WatchedServices> {
  const { watchServices } = await import("./watched-services.js");
  const note: RunObserver["note"] = (level, message) => observer.note(level, message);
  // The tasks before a restart are a run of their own. Their output goes among that of `dev`, but their events do not.
  const quiet: RunObserver = {
    note,
    event: () => undefined,
    output: (name) => observer.output(name, false),
    sharesStdout: false,
  };
  return watchServices(workspace, plan, {
    stop,
    note,
    runJob: (job) => runJob(workspace, job, { observer: quiet, stop }),
    ...more,
  });
}

async function keepServicesUp(run: ActiveRun, isOutdated: IsOutdated | undefined): Promise<void> {
  const { workspace, observer, stop, plan } = run;
  if (plan.services.length === 0) return;
  let isOver = false;
  const { services } = workspace.assets.model;
  let lastError = "";
  // A watched service's failure does not end `dev`, because the next edit may fix it.
  const fail = (name: string, error: unknown): void => {
    const isWatched =
      isOutdated !== undefined && withNeeds(services, [name]).some((one) => services[one]?.watch.length);
    const { message } = asUserError(error);
    if (isOver || message === lastError) return;
    if (!isWatched) return run.fault(error);
    observer.note("ERROR", (lastError = message));
    observer.note("INFO", `service ${name} starts again when its files change`);
  };
  const logs = plan.services.map((name) => ({
    follower: new LogFollower(serviceLogOf(workspace.context, name), "end"),
    sink: observer.output(name, false),
  }));
  const holds = new ServiceHolds(workspace, run.session.entry, observer, fail);
  const startAll = async (): Promise<void> => {
    lastError = "";
    const start = (name: string): Promise<boolean> =>
      holds.acquire(name).then(
        () => true,
        (error: unknown) => (fail(name, error), false),
      );
    if ((await Promise.all(plan.services.map(start))).every(Boolean))
      observer.note("OK", "all services are ready; Ctrl-C stops them");
  };
  const endIfOutdated: IsOutdated = async (paths) => {
    if (await isOutdated?.(paths)) observer.note("INFO", "the declaration has changed, so the services start anew");
    else return false;
    return (isOver = true);
  };
  // Watch from before the first build, so that a save during it is not missed.
  const watched = isOutdated && (await watchFor(run, { startAll, isOutdated: endIfOutdated }));
  const mayStart = await runTasksBefore(run).catch((error: unknown) => run.fault(error));
  if (mayStart) {
    void startAll();
    watched?.follow();
  }
  while (mayStart && !isOver && stop.signal === undefined && run.faultCode === undefined) {
    let isIdle = true;
    for (const { follower, sink } of logs) {
      const bytes = follower.next();
      isIdle &&= bytes === undefined;
      if (bytes !== undefined) await sink.stdout(bytes);
    }
    await sleep(isIdle ? FOLLOW_PAUSE_MS : 0);
  }
  isOver = true;
  await Promise.all([watched?.close(), holds.close()]);
  for (const { follower, sink } of logs) {
    follower.close();
    sink.flush();
  }
}

/**
 * The default `dev` command: it starts every enabled service, and follows their logs until it is stopped. If
 * `isOutdated` is given, it also restarts services when their files change.
 */
export function devJob(data: Pick<Job, "ephemeral" | "freshData">, isOutdated?: IsOutdated): Job {
  return {
    target: TARGET,
    ...data,
    plan: async (workspace) => planDev(workspace),
    work: (run) => keepServicesUp(run, isOutdated),
  };
}

/** Lets a project's own `dev` restart its services when their files change. */
export function withWatchedServices(job: Job): Job {
  return {
    ...job,
    async work(run) {
      const watched = await watchFor(run);
      watched.follow();
      await job.work(run).finally(watched.close);
    },
  };
}
