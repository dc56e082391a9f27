import { join } from "node:path";
import { readJson } from "../../host/files.js";
import { ISOLATION_FILE, ISOLATION_TARGET, type IsolationReport } from "../../kernel/isolation/report.js";
import type { RunRecord } from "../../kernel/runs/records.js";
import { usageError } from "../../model/errors.js";
import { failureMessages } from "../../report/failures.js";
import { runJunit } from "../../report/run-junit.js";
import { runMessage, summaryMessages, tally } from "../../report/summary.js";
import { messageLines } from "../../report/terminal.js";
import { alignColumns, formatDuration } from "../../report/text.js";
import type { Handler } from "../invocation.js";
import { withRegistry } from "../running/registry-access.js";
import { outcomeOf, writeJunit } from "../running/run-outcome.js";

const DEFAULT_LIMIT = 20;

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
  const { args, operands } = invocation;
  const [prefix] = operands;
  const limit = args.integer("limit", 1);
  if (limit !== undefined && args.has("all")) throw usageError("give --limit or --all, not both");
  if (prefix !== undefined && (limit !== undefined || args.has("all")))
    throw usageError("--limit and --all are for the list, not for one run");
  const junit = args.text("junit");
  if (prefix === undefined && (junit !== undefined || args.has("html")))
    throw usageError("--html and --junit are for one run: nixfied runs <run> --html. `nixfied runs` lists them.");
  if (args.has("html") && args.has("json")) throw usageError("give --html or --json, not both");
  await withRegistry(invocation, async (registry, paths) => {
    if (prefix === undefined) {
      const records = registry
        .recentRuns(args.has("all") ? Infinity : (limit ?? DEFAULT_LIMIT))
        .map((run) => registry.settled(run).record);
      return invocation.report(records, () => table(records));
    }
    const { record, started } = registry.settled(registry.findRun(prefix));
    const isolation =
      record.target === ISOLATION_TARGET ? readJson<IsolationReport>(join(started.folder, ISOLATION_FILE)) : undefined;
    const outcome = outcomeOf(invocation, await invocation.project(), record, isolation);
    if (junit !== undefined) writeJunit(junit, runJunit(outcome));
    if (args.has("html")) return (await import("./runs-page.js")).writePage(invocation, registry, paths, outcome);
    const messages = [...summaryMessages(record), runMessage(record), ...failureMessages(outcome.failures)];
    invocation.report(record, () => messages.map((message) => messageLines(...message).trimEnd()));
  });
  return 0;
};
