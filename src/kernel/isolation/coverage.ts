import { someOf } from "../../model/names.js";
import type { UnitRecord } from "../runs/records.js";

type Unit = Pick<UnitRecord, "name" | "phase" | "attempts" | "reason">;

/** Counts the units that started. Pre-run and post-run tasks alone test nothing. */
export const countUnitsRun = (units: Unit[]): number =>
  units.filter(({ phase, attempts }) => phase === "main" && attempts > 0).length;

/**
 * Explains why no unit ran in any cell, or returns undefined if one did. `isIntended` is true if that follows from the
 * user's own choice: excluded services, or a shard with no cells.
 */
export function whyNothingRan(cells: Unit[][]): { isIntended: boolean; text: string } | undefined {
  if (cells.some((units) => countUnitsRun(units) > 0)) return undefined;
  if (cells.length === 0) return { isIntended: true, text: "this shard has no cell" };
  const units = cells.flat().filter(({ phase }) => phase === "main");
  const names = (chosen: Unit[]): string => someOf([...new Set(chosen.map(({ name }) => `"${name}"`))], 3);
  const excluded = units.filter(({ reason }) => reason === "service-excluded");
  if (excluded.length > 0)
    return { isIntended: true, text: `no unit ran, because exclusions left out ${names(excluded)}` };
  const text =
    units.length === 0
      ? "no unit ran, because the command has none. Add units to it, or name another in isolation.run"
      : `no unit ran, because \`when\` is false for ${names(units.filter(({ reason }) => reason !== "dependency-skipped"))}. Set the variables that it asks for`;
  return { isIntended: false, text };
}
