import { closeSync, openSync, readSync, statSync } from "node:fs";
import { logExcerpt } from "../kernel/runs/log-excerpt.js";
import type { RunRecord, UnitRecord } from "../kernel/runs/records.js";
import { rerunCommand, type Failure, type Rerun } from "./failures.js";
import { readableOutput } from "./markup.js";

const TAIL = { bytes: 65_536, lines: 15 };

export interface LogEnd {
  text: string;
  omittedBytes: number;
}

/** Reads the end of a unit's log. Returns undefined if the unit has no log, or it was pruned. */
export function logEndOf({ log }: UnitRecord, maxBytes: number): LogEnd | undefined {
  const size = log === null ? undefined : statSync(log, { throwIfNoEntry: false })?.size;
  if (log === null || size === undefined) return undefined;
  const bytes = Buffer.alloc(Math.min(size, maxBytes));
  const descriptor = openSync(log, "r");
  readSync(descriptor, bytes, 0, bytes.length, size - bytes.length);
  closeSync(descriptor);
  const wholeLines = bytes.length === size ? bytes : bytes.subarray(bytes.subarray(0, -1).indexOf("\n") + 1);
  return { text: readableOutput(wholeLines.toString("utf8")).trimEnd(), omittedBytes: size - wholeLines.length };
}

function lastLinesOf(unit: UnitRecord): string[] {
  const text = logEndOf(unit, TAIL.bytes)?.text;
  return text ? logExcerpt(text.split("\n"), TAIL.lines) : [];
}

/** Lists a run's failed units with their last lines, in the order in which they ended. */
export function failuresOf(record: RunRecord, rerun: Rerun | undefined): Failure[] {
  const endOf = ({ startedAt, durationMs }: UnitRecord): number =>
    Date.parse(startedAt ?? record.startedAt) + durationMs;
  return record.units
    .filter(({ status }) => status === "failed")
    .sort((left, right) => endOf(left) - endOf(right))
    .map((unit) => ({ unit, lastLines: lastLinesOf(unit), rerun: rerun && rerunCommand(record, unit, rerun) }));
}
