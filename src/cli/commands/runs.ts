import { listRuns, readRun } from "../../api/runs/history.js";
import type { RunRecord } from "../../kernel/runs/records.js";
import { usageError } from "../../model/errors.js";
import { failureMessages } from "../../report/failures.js";
import { runJunit } from "../../report/run-junit.js";
import { runMessage, summaryMessages, tally } from "../../report/summary.js";
import { messageLines } from "../../report/terminal.js";
import { alignColumns, formatDuration } from "../../report/text.js";
import type { Handler } from "../invocation.js";
import { outcomeOf, writeJunit } from "../running/outcome.js";
import { writePage } from "./runs-page.js";

function table(records: RunRecord[]): string[] {
  if (records.length === 0) return ["INFO: no runs yet"];
  const rows = records.map(({ runId, status, target, env, slot, startedAt, durationMs, units }) =>
    [
      runId,
      status,
      target,
      `${env}/${slot}`,
      startedAt,
      status === "running" ? "" : formatDuration(durationMs),
      tally(units),
    ].map(String),
  );
  return alignColumns([["RUN", "STATUS", "TARGET", "SLOT", "STARTED", "TOOK", "UNITS"], ...rows]);
}

export const runs: Handler = async (invocation) => {
  const { args, operands, loader } = invocation;
  const [prefix] = operands;
  const limit = args.integer("limit", 1);
  if (limit !== undefined && args.has("all")) throw usageError("give --limit or --all, not both");
  if (prefix !== undefined && (limit !== undefined || args.has("all")))
    throw usageError("--limit and --all are for the list, not for one run");
  const junit = args.text("junit");
  if (prefix === undefined && (junit !== undefined || args.has("html")))
    throw usageError("--html and --junit are for one run: nixfied runs <run> --html. `nixfied runs` lists them.");
  if (args.has("html") && args.has("json")) throw usageError("give --html or --json, not both");
  if (prefix === undefined) {
    const records = await listRuns(loader, args.has("all") ? Infinity : limit);
    invocation.report(records, () => table(records));
    return 0;
  }
  const run = await readRun(loader, prefix);
  const { record } = run;
  const outcome = outcomeOf(invocation, run.project, record, run.isolation);
  if (junit !== undefined) writeJunit(junit, runJunit(outcome));
  const messages = [...summaryMessages(record), runMessage(record), ...failureMessages(outcome.failures)];
  if (args.has("html")) writePage(invocation.terminal, run, outcome);
  else invocation.report(record, () => messages.map((message) => messageLines(...message).trimEnd()));
  return 0;
};
