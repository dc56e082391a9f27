import { refuseDisabled } from "../../kernel/runs/plan.js";
import { withNeeds } from "../../model/start-order.js";
import { refuseIfNotRunnable, runInTerminal, type Stdio } from "../../runtime/operations/run-in-terminal.js";
import { serviceStartJob } from "../../runtime/runs/service-start-job.js";
import { currentSelection } from "../../runtime/services/checks.js";
import type { Workspace } from "../../runtime/workspace/workspace.js";
import type { RunningControls } from "../controls.js";
import { presentJob } from "../runs/prepared-run.js";

export type { Stdio };

/** Runs a service on the caller's descriptors, after the tasks in its `after`, and returns its exit code. */
export async function runServiceHere(
  workspace: Workspace,
  name: string,
  stdio: Stdio,
  controls: RunningControls,
): Promise<number> {
  refuseDisabled(workspace.assets, withNeeds(workspace.assets.model.services, [name]));
  const { state, ...selection } = await currentSelection(workspace, name);
  refuseIfNotRunnable(selection, state);
  const afterTasks = async (then: () => Promise<unknown>): Promise<number | undefined> => {
    const job = await serviceStartJob(workspace, name, "restart", then);
    if (job === undefined) return void (await then());
    const { status, exitCode } = await presentJob(workspace, job, { ...controls, present: controls.presentAside });
    return status === "passed" ? undefined : (exitCode ?? 1);
  };
  return runInTerminal(workspace, selection, { stdio, afterTasks }, controls);
}
