import type { RunRecord } from "../../kernel/runs/records.js";
import { preconditionError } from "../../model/errors.js";
import { resetService, restartService, startService, stopWithDependents } from "../../runtime/operations/lifecycle.js";
import { serviceStartJob } from "../../runtime/runs/service-start-job.js";
import { currentSelection } from "../../runtime/services/checks.js";
import type { Workspace } from "../../runtime/workspace/workspace.js";
import type { OperationControls, RunningControls } from "../controls.js";
import { presentJob } from "../runs/prepared-run.js";

export type LifecycleOp = "start" | "stop" | "restart" | "reset";

type Action = (workspace: Workspace, name: string, controls: OperationControls, source?: string) => Promise<void>;

const ACTIONS: Record<LifecycleOp, Action> = {
  start: (workspace, name, controls, source) => startService(workspace, name, source, controls),
  stop: stopWithDependents,
  restart: async (workspace, name, controls, source) =>
    restartService(workspace, await currentSelection(workspace, name, source), controls),
  reset: resetService,
};

/**
 * Starts, stops, restarts or resets a service. An external one is never started, stopped or written to. If the service
 * starts after tasks, all of it happens in a run, whose record is returned and says how it went.
 */
export async function changeService(
  workspace: Workspace,
  name: string,
  { op, source }: { op: LifecycleOp; source?: string },
  controls: RunningControls,
): Promise<RunRecord | undefined> {
  const isExternal = (await currentSelection(workspace, name, source)).kind === "external";
  if (isExternal && op === "reset")
    throw preconditionError(`service "${name}" is external, so its data is not ours to delete`);
  if (isExternal && op !== "start") {
    controls.note("SKIP", `service ${name} is external; somebody else runs it`);
    return undefined;
  }
  const act = (within: OperationControls): Promise<void> => ACTIONS[op](workspace, name, within, source);
  const job =
    op === "stop"
      ? undefined
      : await serviceStartJob(workspace, name, op, (run) =>
          act({ stop: run.stop, note: (level, message) => run.sayOnce(level, message) }),
        );
  if (job !== undefined) return presentJob(workspace, job, controls);
  await act(controls);
  return undefined;
}
