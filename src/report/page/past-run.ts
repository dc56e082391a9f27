import { criticalPath } from "../../kernel/runs/critical-path.js";
import type { RunRecord, UnitRecord } from "../../kernel/runs/records.js";
import { serviceSpans } from "../../kernel/runs/run-story.js";
import type { Assets } from "../../model/assets.js";
import type { Outcome } from "../failures.js";
import { logEndOf, type LogEnd } from "../unit-logs.js";
import { runPage } from "./run-page.js";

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

interface StoredRun {
  record: RunRecord;
  project: { assets: Assets };
  serviceEvents: Parameters<typeof serviceSpans>[1];
}

/** Makes the page of a run that was read from the registry. */
export function pageOfRun({ record, project, serviceEvents }: StoredRun, outcome: Outcome): string {
  if (record.status === "running") record.durationMs = Date.now() - Date.parse(record.startedAt);
  const services = serviceSpans(record, serviceEvents);
  const path = criticalPath(record, services, project.assets);
  return runPage({ ...outcome, services, criticalPath: path, logs: logsOf(record.units) });
}
