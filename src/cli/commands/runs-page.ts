import { isatty } from "node:tty";
import type { PastRun } from "../../api/runs/history.js";
import { writeAtomically } from "../../host/files.js";
import { criticalPath } from "../../kernel/runs/critical-path.js";
import type { UnitRecord } from "../../kernel/runs/records.js";
import { serviceSpans } from "../../kernel/runs/run-story.js";
import type { Outcome } from "../../report/failures.js";
import { runPage } from "../../report/page/run-page.js";
import type { Terminal } from "../../report/terminal.js";
import { logEndOf, type LogEnd } from "../../report/unit-logs.js";

const LOG_BYTES = { each: 256_000, all: 8_000_000 };

/** Reads the end of each unit's log within the page's size limit, starting with the failed units. */
function logsOf(units: UnitRecord[]): Map<UnitRecord, LogEnd> {
  const logs = new Map<UnitRecord, LogEnd>();
  let room = LOG_BYTES.all;
  for (const unit of units.toSorted(
    (left, right) => Number(right.status === "failed") - Number(left.status === "failed"),
  )) {
    const end = logEndOf(unit, Math.max(0, Math.min(room, LOG_BYTES.each)));
    if (end !== undefined) logs.set(unit, end);
    room -= end?.text.length ?? 0;
  }
  return logs;
}

/** Writes a run's HTML page to stdout. If that is a terminal, it writes a file and prints the path instead. */
export function writePage(
  terminal: Terminal,
  { record, project, serviceEvents, pageFile }: PastRun,
  outcome: Outcome,
): void {
  if (record.status === "running") record.durationMs = Date.now() - Date.parse(record.startedAt);
  const services = serviceSpans(record, serviceEvents);
  const path = criticalPath(record, services, project.assets);
  const page = runPage({ ...outcome, services, criticalPath: path, logs: logsOf(record.units) });
  if (!isatty(1)) return void terminal.stdout.write(page);
  writeAtomically(pageFile, page);
  terminal.print(pageFile);
}
