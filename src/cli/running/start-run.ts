import type { RunningControls, RunPresenter } from "../../api/controls.js";
import type { PreparedRun } from "../../api/runs/prepared-run.js";
import { usageError } from "../../model/errors.js";
import { planMessages } from "../../report/summary.js";
import type { Invocation } from "../invocation.js";
import { pendingOf } from "./detach.js";
import { reportAside, reportRun } from "./report-run.js";

/** Runs work that may start runs. Each is shown, and a signal or the loss of stdout's reader stops them. */
export function showingRuns<Result>(
  invocation: Invocation,
  work: (controls: RunningControls) => Promise<Result>,
): Promise<Result> {
  return invocation.stoppable((controls) => {
    const { stop } = controls;
    const present: RunPresenter = (target, project, run) => {
      invocation.terminal.onReaderGone(() => stop.signal === undefined && stop.request("SIGPIPE"));
      return reportRun(invocation, project, target, run);
    };
    const presentAside: RunPresenter = (target, _project, run) => reportAside(invocation, target, run);
    return work({ ...controls, present, presentAside });
  });
}

async function showPlan({ args, json, terminal }: Invocation, prepared: PreparedRun): Promise<number> {
  if (args.has("junit")) throw usageError("a dry run has no results for --junit; give one of the two");
  const { plan, document } = await prepared.plan();
  if (json) terminal.json(document);
  else for (const message of planMessages(plan, document)) terminal.note(...message);
  return 0;
}

/** Starts a run for the user, with the flags that every running command takes. */
export async function runOrShowPlan(invocation: Invocation, prepared: PreparedRun): Promise<number> {
  const { args, terminal, json } = invocation;
  if (args.has("dry-run")) return showPlan(invocation, prepared);
  const last = await showingRuns(invocation, async (controls) => {
    // `dev` starts a new run when the declaration changes, and each has a document of its own.
    const present: RunPresenter = async (target, project, run) => {
      const record = await controls.present(target, project, run);
      if (json) terminal.json(record);
      return record;
    };
    return prepared.start({ ...controls, present, pending: await pendingOf(invocation, prepared.target) });
  });
  return last.exitCode ?? 1;
}
