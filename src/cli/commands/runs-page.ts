import { join } from "node:path";
import { isatty } from "node:tty";
import { writeAtomically } from "../../host/files.js";
import { criticalPath } from "../../kernel/runs/critical-path.js";
import type { ServiceEvent, StoredEvent } from "../../kernel/runs/events.js";
import type { UnitRecord } from "../../kernel/runs/records.js";
import { serviceSpans } from "../../kernel/runs/run-story.js";
import type { Outcome } from "../../report/failures.js";
import { runPage, type LogEnd } from "../../report/page/run-page.js";
import type { RegistryReader } from "../../runtime/registry/reader.js";
import type { CheckoutPaths } from "../../runtime/state/paths.js";
import type { Invocation } from "../invocation.js";
import { logEndOf } from "../running/run-outcome.js";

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
export async function writePage(
  invocation: Invocation,
  registry: RegistryReader,
  paths: CheckoutPaths,
  outcome: Outcome,
): Promise<void> {
  const { terminal } = invocation;
  const { record } = outcome;
  if (record.status === "running") record.durationMs = Date.now() - Date.parse(record.startedAt);
  const isOfItsService = (event: StoredEvent): event is StoredEvent & ServiceEvent =>
    "service" in event && event.runId === record.runId;
  const services = serviceSpans(record, [...registry.events(record.runId)].filter(isOfItsService).reverse());
  const path = criticalPath(record, services, (await invocation.project()).assets);
  const page = runPage({ ...outcome, services, criticalPath: path, logs: logsOf(record.units) });
  if (!isatty(1)) return void terminal.stdout.write(page);
  const file = join(paths.checkoutDir, "report.html");
  writeAtomically(file, page);
  terminal.print(file);
}
