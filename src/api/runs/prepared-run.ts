import { describePlan } from "../../kernel/runs/describe-plan.js";
import type { Plan } from "../../kernel/runs/plan.js";
import type { RunRecord } from "../../kernel/runs/records.js";
import { runJob, type Job } from "../../runtime/runs/run.js";
import type { LiveEntry } from "../../runtime/state/live.js";
import type { Workspace, ModelInSlot } from "../../runtime/workspace/workspace.js";
import type { RunningControls } from "../controls.js";
import type { RunPlan } from "../data.js";
import { factsOf } from "../project/loader.js";

/** A run whose target and slot are settled, and that has not begun. */
export interface PreparedRun {
  /** The id of its task or workflow. */
  target: string;
  /** Says what the run would do: as the kernel's plan, and as the public document. */
  plan(): Promise<{ plan: Plan; document: RunPlan }>;
  /** Carries the run out. A run that fails is a result; this throws only if the run cannot start. */
  start(controls: RunningControls): Promise<RunRecord>;
}

function documentOf({ context, assets }: ModelInSlot, { ephemeral, freshData = false }: Job, plan: Plan): RunPlan {
  return {
    version: 1,
    dryRun: true,
    target: plan.target.id,
    env: context.env,
    slot: context.slot,
    network: context.network ?? "shared",
    stateHash: assets.stateHash,
    excludedServices: context.excluded,
    ephemeral,
    freshData: ephemeral || freshData,
    ...describePlan(plan),
  };
}

/** Runs a job, and has the front end show it. `serviceHolder` keeps the services that it starts up afterwards. */
export function presentJob(
  workspace: Workspace,
  job: Job,
  { present, stop, pending }: RunningControls,
  serviceHolder?: LiveEntry,
): Promise<RunRecord> {
  return present(job.target, factsOf(workspace.project), (observer) =>
    runJob(workspace, job, { observer, stop, serviceHolder, pending }),
  );
}

export function preparedRun(workspace: Workspace, job: Job): PreparedRun {
  return {
    target: job.target.id,
    async plan() {
      const plan = await job.plan(workspace);
      return { plan, document: documentOf(workspace, job, plan) };
    },
    start: (controls) => presentJob(workspace, job, controls),
  };
}
