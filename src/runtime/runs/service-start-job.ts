import { planServiceStart } from "../../kernel/runs/plan.js";
import type { Target } from "../../kernel/runs/targets.js";
import { preconditionError } from "../../model/errors.js";
import { withNeeds } from "../../model/start-order.js";
import { askKeeper } from "../services/client/connection.js";
import { serviceDirOf } from "../state/paths.js";
import type { Workspace, ModelInSlot } from "../workspace/workspace.js";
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

/** The ops that may start a service. `reset` does so only if it is up. */
export type StartingOp = "start" | "restart" | "reset";

/** Lists the `after` tasks of the services that the op starts or starts again. */
export async function tasksDueFor({ assets, context }: ModelInSlot, name: string, op: StartingOp): Promise<string[]> {
  const { services } = assets.model;
  const isUp = async (service: string): Promise<boolean> =>
    (await askKeeper(serviceDirOf(context, service), { op: "status" })) !== undefined;
  if (op === "reset" && !(await isUp(name))) return [];
  const due: string[] = [];
  for (const other of withNeeds(services, [name])) {
    const after = services[other]?.after ?? [];
    const isRestarted = other === name && op !== "start";
    if (after.length > 0 && (isRestarted || !(await isUp(other)))) due.push(...after);
  }
  return due;
}

/** The target of a run that prepares this service's start. */
export const startTargetOf = (name: string): Target => ({ kind: "workflow", id: `svc::${name}::start` });

/**
 * Returns a job that runs the `after` tasks that are due, and then calls `start`. Returns undefined if no such task has
 * to run.
 */
export async function serviceStartJob(
  workspace: Workspace,
  name: string,
  op: StartingOp,
  start: (run: ActiveRun) => Promise<unknown>,
): Promise<Job | undefined> {
  const target = startTargetOf(name);
  // A build may end by restarting its service, which must not start that build again without end.
  const isCalledByThoseTasks = workspace.project.parent?.label === target.id;
  const due = isCalledByThoseTasks ? [] : await tasksDueFor(workspace, name, op);
  if (due.length === 0) return undefined;
  return {
    target,
    ephemeral: false,
    plan: async () => planServiceStart(workspace.assets, target, [name], due),
    async work(run) {
      if (await runTasksBefore(run)) await start(run);
    },
  };
}
