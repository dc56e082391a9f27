import { isInteger, isText, listOf, oneOf, orAbsent, orNull, withFields, type Check } from "../shapes.js";
import type { StoredEvent } from "./events.js";

const isStored = withFields({ version: isInteger, seq: isInteger, ts: isText, type: isText, runId: orAbsent(isText) });
const ofUnit = { runId: isText, unit: isText };
const inSlot = { env: isText, slot: isInteger };
const isServiceEvent = withFields({ ...inSlot, service: isText, source: isText });

/** The fields that each type of event must have. */
const SHAPES = new Map<string, Check>([
  [
    "run.started",
    withFields({
      ...inSlot,
      runId: isText,
      target: isText,
      stateHash: isText,
      excludedServices: listOf(isText),
      ephemeralRoot: orNull(isText),
      process: withFields({ pid: isInteger, start: isText }),
      folder: isText,
      units: listOf(withFields({ name: isText, taskId: isText, phase: isText, needs: listOf(isText) })),
    }),
  ],
  ["unit.started", withFields({ ...ofUnit, attempt: isInteger, log: orNull(isText) })],
  [
    "unit.ended",
    withFields({
      ...ofUnit,
      status: oneOf("passed", "failed", "skipped", "canceled"),
      reason: orNull(isText),
      savedMs: orAbsent(isInteger),
      log: orAbsent(isText),
      exitCode: orNull(isInteger),
    }),
  ],
  [
    "run.ended",
    withFields({
      runId: isText,
      status: oneOf("passed", "failed", "canceled", "interrupted"),
      exitCode: orNull(isInteger),
      ephemeralRoot: orNull(isText),
    }),
  ],
]);

/** The event on one line of the registry, or undefined if the line is damaged. */
export function parseEvent(line: string): StoredEvent | undefined {
  try {
    const event = JSON.parse(line) as StoredEvent;
    // A later release may add types of event, so an unknown type needs only the common fields.
    const hasItsFields = event.type.startsWith("service.") ? isServiceEvent : (SHAPES.get(event.type) ?? isStored);
    return isStored(event) && hasItsFields(event) ? event : undefined;
  } catch {
    return undefined;
  }
}
