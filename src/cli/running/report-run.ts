import { appendFileSync } from "node:fs";
import { isatty } from "node:tty";
import type { IsolationReport } from "../../kernel/isolation/report.js";
import type { RunRecord } from "../../kernel/runs/records.js";
import type { Target } from "../../kernel/runs/targets.js";
import { asUserError, messageOf } from "../../model/errors.js";
import { failureMessages, type Outcome } from "../../report/failures.js";
import { runJunit, refusalJunit } from "../../report/run-junit.js";
import { annotations, stepSummary } from "../../report/github.js";
import { GithubReporter } from "../../report/github-reporter.js";
import { LiveReporter } from "../../report/live-reporter.js";
import { RunReporter } from "../../report/run-reporter.js";
import { runMessage, summaryMessages } from "../../report/summary.js";
import type { Workspace } from "../../runtime/workspace/workspace.js";
import type { Invocation } from "../invocation.js";
import { outcomeOf, writeJunit } from "./run-outcome.js";

/**
 * Whether to report in the format of GitHub Actions. A nested run does not, as it is part of the outer run's output.
 */
const isOnGithub = ({ caller }: Invocation, { project }: Workspace): boolean =>
  caller.GITHUB_ACTIONS === "true" && project.parent === undefined;

/**
 * Makes a reporter with live status rows, or returns undefined in a pipe or CI. `isOneTask` keeps it from announcing
 * the run and each unit that passes.
 */
export async function liveReporter(
  { caller, terminal, json }: Invocation,
  isOneTask: boolean,
): Promise<RunReporter | undefined> {
  const isCi = !["", "0", "false"].includes(caller.CI ?? "");
  if (isCi || caller.TERM === "dumb" || terminal.stdout !== terminal.stderr || !isatty(1)) return undefined;
  return new LiveReporter(terminal, { json, isOneTask }, !caller.NO_COLOR);
}

async function reporterFor(invocation: Invocation, workspace: Workspace, target: Target): Promise<RunReporter> {
  const { terminal, json } = invocation;
  const options = { json, isOneTask: target.kind === "task" };
  if (isOnGithub(invocation, workspace) && !options.isOneTask) {
    return new GithubReporter(terminal, options);
  }
  const task = options.isOneTask ? workspace.assets.executionGraph.tasks[target.id] : undefined;
  const startsAtOnce = task?.needs.length === 0 && task.services.length === 0;
  return (
    (startsAtOnce ? undefined : await liveReporter(invocation, options.isOneTask)) ?? new RunReporter(terminal, options)
  );
}

async function tellGithub({ terminal, caller }: Invocation, outcome: Outcome): Promise<void> {
  void terminal.stderr.writeLines(annotations(outcome));
  try {
    if (caller.GITHUB_STEP_SUMMARY) appendFileSync(caller.GITHUB_STEP_SUMMARY, stepSummary(outcome));
  } catch (error) {
    terminal.note("WARN", `the step summary was not written: ${messageOf(error)}`);
  }
}

/** Hands a finished run to CI: as JUnit if that was asked for, and on GitHub Actions as annotations and a summary. */
export async function publishRun(
  invocation: Invocation,
  workspace: Workspace,
  record: RunRecord,
  isolation?: IsolationReport,
): Promise<void> {
  const junit = invocation.args.text("junit");
  const onGithub = isOnGithub(invocation, workspace);
  if (junit === undefined && !onGithub) return;
  const outcome = outcomeOf(invocation, workspace.project, record, isolation);
  if (onGithub) await tellGithub(invocation, outcome);
  if (junit !== undefined) writeJunit(junit, runJunit(outcome));
}

async function summarise(invocation: Invocation, { project }: Workspace, record: RunRecord): Promise<void> {
  const messages = [...(invocation.args.has("summary") ? summaryMessages(record) : []), runMessage(record)];
  if (record.status !== "passed") {
    const { failures } = outcomeOf(invocation, project, record);
    messages.push(...failureMessages(failures));
  }
  for (const message of messages) invocation.terminal.note(...message);
}

/** Puts a failed case in the JUnit file, if one was asked for. */
export async function reportUnfinished({ args }: Invocation, target: Target, why: string): Promise<void> {
  const junit = args.text("junit");
  if (junit === undefined) return;
  writeJunit(junit, refusalJunit(target.id, why));
}

/** Shows a run while it lasts and reports its end, in the formats that the flags, the terminal and CI call for. */
export async function reportRun(
  invocation: Invocation,
  workspace: Workspace,
  target: Target,
  runJob: (reporter: RunReporter) => Promise<RunRecord>,
): Promise<RunRecord> {
  // Write a failed report first, so that a bad path fails early and an old report is never taken for this run's.
  await reportUnfinished(invocation, target, "the run did not reach its end");
  const reporter = await reporterFor(invocation, workspace, target);
  const record = await runJob(reporter)
    .finally(() => reporter.close())
    .catch(async (error: unknown) => {
      await reportUnfinished(invocation, target, asUserError(error).message);
      throw error;
    });
  await publishRun(invocation, workspace, record);
  if (target.kind !== "task" || invocation.args.has("summary")) await summarise(invocation, workspace, record);
  return record;
}
