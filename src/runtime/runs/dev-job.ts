import { LogFollower } from "../../host/bounded-log.js";
import { sleep } from "../../host/wait.js";
import { planServiceStart, type Plan } from "../../kernel/plan.js";
import { tasksBefore } from "../../model/start-order.js";
import { ServiceHolds } from "../services/holds.js";
import { serviceLogOf } from "../state/paths.js";
import { activeServices, type Workspace } from "../workspace/workspace.js";
import type { ActiveRun } from "./active-run.js";
import type { Job } from "./run.js";
import { runTasksBefore } from "./service-start-job.js";

const FOLLOW_PAUSE_MS = 50;
const TARGET = { kind: "workflow", id: "dev" } as const;

function planDev(workspace: Workspace): Plan {
  const { assets } = workspace;
  const services = activeServices(workspace);
  return planServiceStart(assets, TARGET, services, tasksBefore(assets.model, services));
}

async function keepServicesUp(run: ActiveRun): Promise<void> {
  const { workspace, observer, stop, plan } = run;
  if (plan.services.length === 0) return;
  let isOver = false;
  const fail = (error: unknown): void => void (isOver || run.fault(error));
  const logs = plan.services.map((name) => ({
    follower: new LogFollower(serviceLogOf(workspace.context, name), "end"),
    sink: observer.output(name, false),
  }));
  const mayStart = await runTasksBefore(run);
  const holds = new ServiceHolds(workspace, run.session.entry, observer, (_service, error) => fail(error));
  if (mayStart) {
    Promise.all(plan.services.map((name) => holds.acquire(name))).then(
      () => observer.note("OK", "all services are ready; Ctrl-C stops them"),
      fail,
    );
  }
  while (mayStart && stop.signal === undefined && run.faultCode === undefined) {
    let isIdle = true;
    for (const { follower, sink } of logs) {
      const bytes = follower.next();
      isIdle &&= bytes === undefined;
      if (bytes !== undefined) await sink.stdout(bytes);
    }
    await sleep(isIdle ? FOLLOW_PAUSE_MS : 0);
  }
  isOver = true;
  await holds.close();
  for (const { follower, sink } of logs) {
    follower.close();
    sink.flush();
  }
}

/** The default `dev` command: it starts every enabled service, and follows their logs until it is stopped. */
export function devJob(data: Pick<Job, "ephemeral" | "freshData">): Job {
  return { target: TARGET, ...data, plan: async (workspace) => planDev(workspace), work: keepServicesUp };
}
