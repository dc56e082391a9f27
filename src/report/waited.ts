import type { RunRecord } from "../kernel/runs/records.js";
import { failureMessages, type Failure } from "./failures.js";
import { runMessage, summaryMessages, tally, type Message } from "./summary.js";

/** Says how far a run is that has not ended. */
export function progressOf(runId: string, record: RunRecord | undefined, ahead: string[]): string {
  if (ahead.length > 0) return `run ${runId} waits for its turn, with ${ahead.length} ahead. The first is ${ahead[0]}`;
  if (record === undefined) return `run ${runId} has not begun: its checkout is being set up`;
  const running = record.units.flatMap(({ name, status }) => (status === "running" ? name : []));
  const now = running.length > 0 ? `; now: ${running.join(", ")}` : "";
  return `run ${runId} (${record.target}) is still going${record.units.length > 0 ? `: ${tally(record.units)}` : ""}${now}`;
}

/** The summary of a run that has ended, with its errors and the end of each failed unit's log. */
export function endingMessages(record: RunRecord, errors: string[], failures: Failure[]): Message[] {
  return [
    ...summaryMessages(record),
    runMessage(record),
    ...errors.map((line): Message => ["ERROR", line]),
    ...failureMessages(failures),
  ];
}
