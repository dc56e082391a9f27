import { planTasksAlone } from "../../kernel/runs/plan.js";
import type { Target } from "../../kernel/runs/targets.js";
import { isUsedOutsideSetup, withNeededTasks } from "../../kernel/setup/due.js";
import type { Assets } from "../../model/assets.js";
import { executePlan } from "../runs/execute.js";
import type { Job } from "../runs/run.js";

/** It counts as a workflow, so that no task takes the input that is meant for the command itself. */
const TARGET: Target = { kind: "workflow", id: "framework::setup" };

/** The run of one task of `setup`, with what it needs besides the tasks of `setup` before it. */
export function setupTaskJob(assets: Assets, id: string, needsFreshData: boolean): Job {
  const { model, executionGraph } = assets;
  const ids = withNeededTasks(executionGraph, id, (need) => model.setup.tasks.includes(need));
  // No result from the cache may stand in for an install. Storing one is slow, and pays only if other runs ask for it.
  const request = { target: TARGET, args: [], force: true, isUncached: !isUsedOutsideSetup(model, id) };
  return {
    target: TARGET,
    ephemeral: false,
    freshData: needsFreshData || ids.some((one) => model.tasks[one]?.freshData),
    plan: async () => planTasksAlone(assets, TARGET, ids),
    work: (run) => executePlan(run, request),
  };
}
