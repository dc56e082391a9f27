import { sleep } from "../../host/wait.js";
import { planServiceStart, type Plan } from "../../kernel/runs/plan.js";
import { tasksBefore } from "../../model/start-order.js";
import type { ServiceWatch, WatchedServices } from "./watched-services.js";
import { DevServices } from "./dev-services.js";
import { FollowedLogs } from "./followed-logs.js";
import { activeServices, type ModelInSlot, type Workspace } from "../workspace/workspace.js";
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

const withColours = ({ workspace, observer }: ActiveRun): Workspace => ({
  ...workspace,
  showsColour: observer.showsColour,
});

async function watchFor(
  run: ActiveRun,
  more: Pick<ServiceWatch, "startAll" | "isWanted" | "isOutdated"> = {},
): Promise<WatchedServices> {
  const { workspace, plan, stop, observer } = run;
  const { watchServices } = await import("./watched-services.js");
  const note: RunObserver["note"] = (level, message) => observer.note(level, message);
  // The tasks before a restart are a run of their own. Their output goes among that of `dev`, but their events do not.
  const quiet: RunObserver = {
    note,
    event: () => undefined,
    output: (name) => observer.output(name, false),
    sharesStdout: false,
  };
  return watchServices(more.startAll ? withColours(run) : workspace, plan, {
    stop,
    note,
    runJob: (job) => runJob(workspace, job, { observer: quiet, stop }),
    ...more,
  });
}

async function keepServicesUp(run: ActiveRun, isOutdated: IsOutdated | undefined): Promise<void> {
  const { observer, stop, plan } = run;
  if (plan.services.length === 0) return;
  const services = new DevServices(run, withColours(run), isOutdated !== undefined);
  observer.following?.(await services.describe());
  const logs = new FollowedLogs(run.workspace.context, plan.services, observer);
  let isOver = false;
  const endIfOutdated: IsOutdated = async (paths) => {
    if (await isOutdated?.(paths)) observer.note("INFO", "the declaration has changed, so the services start anew");
    else return false;
    void services.close();
    return (isOver = true);
  };
  const startAll = (): Promise<void> => services.startAll();
  const isWanted = (name: string): boolean => services.isWanted(name);
  // Watch from before the first build, so that a save during it is not missed.
  const watched = isOutdated && (await watchFor(run, { startAll, isWanted, isOutdated: endIfOutdated }));
  const mayStart = await runTasksBefore(run).catch((error: unknown) => run.fault(error));
  if (mayStart) {
    void startAll();
    watched?.follow();
  }
  try {
    while (mayStart && !isOver && stop.signal === undefined && run.faultCode === undefined) {
      await services.rejoin();
      await sleep((await logs.showNext()) ? 0 : FOLLOW_PAUSE_MS);
    }
  } finally {
    await Promise.all([watched?.close(), services.close()]);
    logs.close();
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
