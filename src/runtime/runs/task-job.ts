import { availableParallelism } from "node:os";
import type { Variables } from "../../kernel/variables/environment.js";
import { conditionHolds } from "../../kernel/runs/exclusion.js";
import { isEphemeral, planRun, wantsFreshData, type Plan } from "../../kernel/runs/plan.js";
import type { Shard } from "../../kernel/runs/shards.js";
import { exportsIn } from "../services/exports.js";
import { shellEnvironment } from "../workspace/variables.js";
import type { Project, Workspace } from "../workspace/workspace.js";
import type { RunRequest } from "./attempts.js";
import { executePlan } from "./execute.js";
import type { Job } from "./run.js";

export interface TaskRequest extends RunRequest {
  only: string[];
  shard?: Shard;
  forceParallel: boolean;
  ephemeral: boolean;
  freshData: boolean;
}

function wantsEphemeral(project: Project, request: Pick<TaskRequest, "target" | "ephemeral">): boolean {
  return request.ephemeral || project.isReadOnly || isEphemeral(project.assets, request.target);
}

async function planTasks(workspace: Workspace, request: TaskRequest): Promise<Plan> {
  const exportsOf = await exportsIn(workspace);
  let variables: Variables | undefined;
  const variable = (name: string): string | undefined => {
    variables ??= shellEnvironment(workspace, exportsOf).variables;
    return Object.hasOwn(variables, name) ? variables[name] : undefined;
  };
  return planRun(workspace.assets, {
    ...request,
    excluded: workspace.context.excluded,
    holds: (unit) => conditionHolds(unit.when, variable),
    variables: workspace.settings,
    processors: availableParallelism,
  });
}

/** A run of a task or a workflow. */
export function taskJob(project: Project, request: TaskRequest): Job {
  return {
    target: request.target,
    ephemeral: wantsEphemeral(project, request),
    freshData: request.freshData || wantsFreshData(project.assets, request),
    dialsAnyService: request.isAdHoc,
    skipsCache: request.force || request.audit || request.isUncached,
    plan: (workspace) => planTasks(workspace, request),
    work: (run) => executePlan(run, request),
  };
}
