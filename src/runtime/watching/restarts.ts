import { Globs } from "../../host/globs/globs.js";
import { planServiceStart } from "../../kernel/runs/plan.js";
import type { RunRecord } from "../../kernel/runs/records.js";
import { asUserError } from "../../model/errors.js";
import { someOf } from "../../model/names.js";
import type { OperationControls } from "../observer.js";
import { restartService } from "../operations/lifecycle.js";
import type { Job } from "../runs/run.js";
import { runTasksBefore, startTargetOf, tasksDueFor } from "../runs/service-start-job.js";
import { currentSelection } from "../services/checks.js";
import { isLeaving } from "../services/client/protocol.js";
import type { Workspace, ModelInSlot } from "../workspace/workspace.js";

export const watchGlobsOf = ({ assets }: ModelInSlot, service: string): Globs =>
  new Globs(assets.model.services[service]?.watch ?? []);

export interface RestartControls extends OperationControls {
  /** Carries out the job of the tasks in `after`, and shows its output. */
  runJob(job: Job): Promise<RunRecord>;
  /** Starts every service that is down. Without it, a service that is down stays so. */
  startAll?(): Promise<void>;
}

/** One restart or start that a change calls for. */
interface Step {
  service: string;
  /** The tasks that must pass first. */
  tasks: string[];
  carryOut(): Promise<void>;
}

async function stepsFor(
  workspace: Workspace,
  services: string[],
  paths: string[],
  controls: RestartControls,
): Promise<Step[]> {
  const restarts: Step[] = [];
  let down: string | undefined;
  for (const service of services) {
    const globs = watchGlobsOf(workspace, service);
    const changed = paths.filter((path) => globs.find(path) !== undefined);
    if (changed.length === 0) continue;
    const { state, ...selection } = await currentSelection(workspace, service);
    if (state === undefined || isLeaving(state)) {
      down ??= service;
      continue;
    }
    controls.note("INFO", `${someOf(changed, 3)} changed; restarting service ${service}`);
    const tasks = await tasksDueFor(workspace, service, "restart");
    restarts.push({ service, tasks, carryOut: () => restartService(workspace, selection, controls) });
  }
  if (down === undefined || controls.startAll === undefined) return restarts;
  const due = services.map((service) => tasksDueFor(workspace, service, service === down ? "restart" : "start"));
  return [...restarts, { service: down, tasks: (await Promise.all(due)).flat(), carryOut: controls.startAll }];
}

/** Runs the tasks of all steps as one run, and returns those that passed. One that fails does not hold the others back. */
async function runTasksOf(steps: Step[], { assets }: ModelInSlot, controls: RestartControls): Promise<Set<string>> {
  const first = steps.find(({ tasks }) => tasks.length > 0);
  if (first === undefined) return new Set();
  const target = startTargetOf(first.service);
  const due = steps.flatMap(({ tasks }) => tasks);
  try {
    const { units } = await controls.runJob({
      target,
      ephemeral: false,
      plan: async () => ({ ...planServiceStart(assets, target, [], due), failFast: false }),
      work: async (run) => void (await runTasksBefore(run)),
    });
    return new Set(units.flatMap(({ taskId, status }) => (status === "passed" ? taskId : [])));
  } catch (error) {
    controls.note("ERROR", asUserError(error).message);
    return new Set();
  }
}

/**
 * Restarts each service whose `watch` globs match a changed path, once the tasks in its `after` have passed. Returns
 * false if a service was left as it was, because one of those did not.
 */
export async function restartAffected(
  workspace: Workspace,
  services: string[],
  paths: string[],
  controls: RestartControls,
): Promise<boolean> {
  const steps = await stepsFor(workspace, services, paths, controls);
  const passed = await runTasksOf(steps, workspace, controls);
  for (const { service, tasks, carryOut } of steps) {
    if (controls.stop.signal !== undefined) return false;
    const failed = [...new Set(tasks)].filter((task) => !passed.has(task));
    if (failed.length > 0)
      controls.note("ERROR", `service ${service} was not restarted, because ${someOf(failed)} did not pass`);
    else await carryOut().catch((error: unknown) => controls.note("ERROR", asUserError(error).message));
  }
  return steps.every(({ tasks }) => tasks.every((task) => passed.has(task)));
}
