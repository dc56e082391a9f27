import { isInteger, isText, listOf, orAbsent, withFields } from "../shapes.js";
import type { UnitRecord } from "./records.js";
import type { UnitTimes } from "./shards.js";

const isTime = (value: unknown): boolean => typeof value === "number" && value >= 0 && value < Number.MAX_SAFE_INTEGER;
const isSummary = withFields({
  version: isInteger,
  units: listOf(withFields({ name: isText, status: isText, durationMs: isTime, savedMs: orAbsent(isTime) })),
});

/**
 * Reads the times in a run's summary or in a merge of shards. Undefined if the value is neither. A unit that did not
 * pass may have ended early, so it has no time. One from the cache has the time that it took when it ran.
 */
export function unitTimesIn(summary: unknown): UnitTimes | undefined {
  if (!isSummary(summary)) return undefined;
  const times: UnitTimes = new Map();
  for (const { name, status, durationMs, savedMs } of (summary as { units: UnitRecord[] }).units)
    if (status === "passed") times.set(name, Math.max(times.get(name) ?? 1, Math.round(savedMs ?? durationMs)));
  return times;
}
