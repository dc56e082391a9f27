import type { Plan } from "../../kernel/runs/plan.js";
import type { RunRecord } from "../../kernel/runs/records.js";
import { usageError } from "../../model/errors.js";
import { planMessages } from "../../report/summary.js";
import { runJob, type Job } from "../../runtime/runs/run.js";
import type { Workspace } from "../../runtime/workspace/workspace.js";
import type { Invocation } from "../invocation.js";
import { reportRun } from "./report-run.js";

function reportPlan(
  { json, terminal }: Invocation,
  { context, assets }: Workspace,
  plan: Plan,
  { ephemeral, freshData = false }: Job,
): void {
  if (!json) return planMessages(plan, { ephemeral, freshData }).forEach((message) => terminal.note(...message));
  terminal.json({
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
    shard: plan.shard,
    workers: plan.workers,
    services: plan.services,
    units: plan.units.map(({ name, taskId, phase, needs, skip }) => ({
      name,
      taskId,
      phase,
      needs,
      status: skip === null ? "planned" : "skipped",
      reason: skip,
    })),
  });
}

export function runAndReport(invocation: Invocation, workspace: Workspace, job: Job): Promise<RunRecord> {
  return reportRun(invocation, workspace, job.target, (observer) => {
    const plan: Job["plan"] = async (where) => (observer.plan = await job.plan(where));
    return invocation.stoppable((stop) => {
      invocation.terminal.onReaderGone(() => stop.signal === undefined && stop.request("SIGPIPE"));
      return runJob(workspace, { ...job, plan }, { observer, stop });
    });
  });
}

/** Runs a job for the user, with the flags that every running command takes. */
export async function runOrShowPlan(invocation: Invocation, workspace: Workspace, job: Job): Promise<number> {
  const { args, terminal, json } = invocation;
  if (args.has("dry-run")) {
    if (args.has("junit")) throw usageError("a dry run has no results for --junit; give one of the two");
    reportPlan(invocation, workspace, await job.plan(workspace), job);
    return 0;
  }
  const record = await runAndReport(invocation, workspace, job);
  if (json) terminal.json(record);
  return record.exitCode ?? 1;
}
