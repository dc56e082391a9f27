import { appendFileSync } from "node:fs";
import { isatty } from "node:tty";
import type { ProjectFacts } from "../../api/controls.js";
import type { IsolationReport } from "../../kernel/isolation/report.js";
import type { RunRecord } from "../../kernel/runs/records.js";
import type { Target } from "../../kernel/runs/targets.js";
import { asUserError, messageOf } from "../../model/errors.js";
import { failureMessages, type Outcome } from "../../report/failures.js";
import { GithubReporter } from "../../report/github-reporter.js";
import { annotations, stepSummary } from "../../report/github.js";
import { LiveReporter } from "../../report/live-reporter.js";
import { runJunit, refusalJunit } from "../../report/run-junit.js";
import { RunReporter } from "../../report/run-reporter.js";
import { hasSkippedAll, runMessage, summaryMessages } from "../../report/summary.js";
import type { Invocation } from "../invocation.js";
import { outcomeOf, writeJunit } from "./outcome.js";

/**
 * Whether to report in the format of GitHub Actions. A nested run does not, as it is part of the outer run's output.
 */
const isOnGithub = ({ env }: Invocation, { isNested }: ProjectFacts): boolean =>
  env.GITHUB_ACTIONS === "true" && !isNested;

/**
 * Makes a reporter with live status rows, or returns undefined in a pipe or CI. `isOneTask` keeps it from announcing
 * the run and each unit that passes.
 */
export function liveReporter({ env, terminal, json }: Invocation, isOneTask: boolean): RunReporter | undefined {
  const isCi = !["", "0", "false"].includes(env.CI ?? "");
  if (isCi || env.TERM === "dumb" || terminal.stdout !== terminal.stderr || !isatty(1)) return undefined;
  return new LiveReporter(terminal, { json, isOneTask }, !env.NO_COLOR);
}

function reporterFor(invocation: Invocation, project: ProjectFacts, target: Target): RunReporter {
  const { terminal, json } = invocation;
  const options = { json, isOneTask: target.kind === "task" };
  if (isOnGithub(invocation, project) && !options.isOneTask) {
    return new GithubReporter(terminal, options);
  }
  const task = options.isOneTask ? project.assets.executionGraph.tasks[target.id] : undefined;
  const startsAtOnce = task?.needs.length === 0 && task.services.length === 0;
  return (startsAtOnce ? undefined : liveReporter(invocation, options.isOneTask)) ?? new RunReporter(terminal, options);
}

function tellGithub({ terminal, env }: Invocation, outcome: Outcome): void {
  void terminal.stderr.writeLines(annotations(outcome));
  try {
    if (env.GITHUB_STEP_SUMMARY) appendFileSync(env.GITHUB_STEP_SUMMARY, stepSummary(outcome));
  } catch (error) {
    terminal.note("WARN", `the step summary was not written: ${messageOf(error)}`);
  }
}

/** Hands a finished run to CI: as JUnit if that was asked for, and on GitHub Actions as annotations and a summary. */
export function publishRun(
  invocation: Invocation,
  project: ProjectFacts,
  record: RunRecord,
  isolation?: IsolationReport,
): void {
  const junit = invocation.args.text("junit");
  const onGithub = isOnGithub(invocation, project);
  if (junit === undefined && !onGithub) return;
  const outcome = outcomeOf(invocation, project, record, isolation);
  if (onGithub) tellGithub(invocation, outcome);
  if (junit !== undefined) writeJunit(junit, runJunit(outcome));
}

function summarise(invocation: Invocation, project: ProjectFacts, record: RunRecord): void {
  const messages = [...(invocation.args.has("summary") ? summaryMessages(record) : []), runMessage(record)];
  if (record.status !== "passed") {
    const { failures } = outcomeOf(invocation, project, record);
    messages.push(...failureMessages(failures));
  }
  for (const message of messages) invocation.terminal.note(...message);
}

/** Puts a failed case in the JUnit file, if one was asked for. */
export function reportUnfinished({ args }: Invocation, target: Target, why: string): void {
  const junit = args.text("junit");
  if (junit === undefined) return;
  writeJunit(junit, refusalJunit(target.id, why));
}

/** Shows a run while it lasts and reports its end, in the formats that the flags, the terminal and CI call for. */
export async function reportRun(
  invocation: Invocation,
  project: ProjectFacts,
  target: Target,
  runJob: (reporter: RunReporter) => Promise<RunRecord>,
): Promise<RunRecord> {
  // Write a failed report first, so that a bad path fails early and an old report is never taken for this run's.
  reportUnfinished(invocation, target, "the run did not reach its end");
  const reporter = reporterFor(invocation, project, target);
  const record = await runJob(reporter)
    .finally(() => reporter.close())
    .catch((error: unknown) => {
      reportUnfinished(invocation, target, asUserError(error).message);
      throw error;
    });
  publishRun(invocation, project, record);
  if (target.kind !== "task" || invocation.args.has("summary") || hasSkippedAll(record))
    summarise(invocation, project, record);
  return record;
}

/** Shows a run that prepares for the one that was asked for. All its output goes to stderr. */
export async function reportAside(
  invocation: Invocation,
  target: Target,
  runJob: (reporter: RunReporter) => Promise<RunRecord>,
): Promise<RunRecord> {
  const { terminal } = invocation;
  // If this run fails, no other follows, and an old report must not be taken for this command's.
  reportUnfinished(invocation, target, "the run that was asked for did not begin");
  const { keepsStdoutClear } = terminal;
  const reporter = new RunReporter(terminal, { json: true, isOneTask: false });
  return runJob(reporter).finally(() => (terminal.keepsStdoutClear = keepsStdoutClear));
}
