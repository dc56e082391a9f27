import { planServiceStart } from "../../kernel/plan.js";
import { preconditionError } from "../../model/errors.js";
import { withNeeds } from "../../model/start-order.js";
import { askKeeper } from "../services/client/connection.js";
import { serviceDirOf } from "../state/paths.js";
import type { Workspace } from "../workspace/workspace.js";
import type { ActiveRun } from "./active-run.js";
import { executePlan } from "./execute.js";
import type { Job } from "./run.js";

/** Runs the tasks that the run's services start after, and tells whether the services may start now. */
export async function runTasksBefore(run: ActiveRun): Promise<boolean> {
  const { plan, fold, stop, workspace } = run;
  const wary = plan.units.find(({ taskId }) => workspace.assets.model.tasks[taskId]?.freshData);
  if (wary !== undefined && workspace.context.ephemeralRoot === null) {
    throw preconditionError(
      `a service starts after ${wary.taskId}, which runs only on fresh data. Use \`dev --fresh-data\`, or take freshData off that task.`,
    );
  }
  if (plan.units.length > 0) await executePlan(run, { target: plan.target, args: [] });
  return stop.signal === undefined && fold.record.units.every(({ status }) => status === "passed");
}

/**
 * Returns a job that runs the `after` tasks of a service and of those that it needs, and then calls `start`. Returns
 * undefined if no such task has to run.
 */
export async function serviceStartJob(
  { assets, context }: Workspace,
  name: string,
  start: (run: ActiveRun) => Promise<unknown>,
): Promise<Job | undefined> {
  const { services } = assets.model;
  const due: string[] = [];
  for (const other of withNeeds(services, [name])) {
    const after = services[other]?.after ?? [];
    if (after.length > 0 && (await askKeeper(serviceDirOf(context, other), { op: "status" })) === undefined)
      due.push(...after);
  }
  if (due.length === 0) return undefined;
  const target = { kind: "workflow", id: `svc::${name}::start` } as const;
  return {
    target,
    ephemeral: false,
    plan: async () => planServiceStart(assets, target, [name], due),
    async work(run) {
      if (await runTasksBefore(run)) await start(run);
    },
  };
}
