// The cache cannot restore a service's data. These rules say who in a run would miss what a skipped unit does to it.
import type { Model } from "../../model/types.js";
import type { Plan, PlannedUnit } from "../runs/plan.js";

export type UnitProgress = "waiting" | "begun" | "ended";

export interface RunSoFar {
  plan: Pick<Plan, "units" | "startAfter" | "startsServices">;
  tasks: Record<string, Pick<Model["tasks"][string], "command" | "outputs">>;
  progressOf(unit: PlannedUnit): UnitProgress;
}

/** A nested command shares its run's data, whatever its own unit requires. */
const NESTED_COMMAND = /(^|[\s;&|(`])(nixfied|svc)\s/;

const requiresAny = (unit: PlannedUnit, services: string[]): boolean =>
  unit.services.some((name) => services.includes(name));

/** The names of the units that need this one, at any depth. */
function dependentsOf(unit: PlannedUnit, units: PlannedUnit[]): Set<string> {
  const names = new Set([unit.name]);
  for (const other of units) if (other.needs.some((need) => names.has(need))) names.add(other.name);
  return names;
}

/**
 * Names what may use a service after this unit has, or returns undefined if nothing does. `withData` lists those of the
 * unit's services that keep data.
 */
export function laterUser(unit: PlannedUnit, withData: string[], run: RunSoFar): string | undefined {
  const { plan, tasks, progressOf } = run;
  if (unit.services.length === 0) return undefined;
  const hasOutputs = (tasks[unit.taskId]?.outputs.length ?? 0) > 0;
  if (withData.length === 0 && hasOutputs) return undefined;
  if (plan.startsServices) return "a service that starts after it";
  const position = plan.units.indexOf(unit);
  const later = plan.units.filter(
    (other, at) =>
      other !== unit && progressOf(other) !== "ended" && (at > position || progressOf(other) === "waiting"),
  );
  const dependents = dependentsOf(unit, plan.units);
  const usesData = (other: PlannedUnit): boolean =>
    requiresAny(other, withData) ||
    other.services.some((name) => plan.startAfter?.[name]?.includes(unit.taskId)) ||
    NESTED_COMMAND.test(tasks[other.taskId]?.command ?? "");
  // A service with no data on disk still has its memory, on which a unit that needs this one may rely.
  const usesMemory = (other: PlannedUnit): boolean =>
    !hasOutputs && dependents.has(other.name) && requiresAny(other, unit.services);
  return later.find((other) => (withData.length > 0 && usesData(other)) || usesMemory(other))?.name;
}

/** Lists the units that have already worked on the data, so that this one's result depends on theirs. */
export const earlierUsers = (withData: string[], { plan, progressOf }: RunSoFar): PlannedUnit[] =>
  withData.length === 0
    ? []
    : plan.units.filter(
        (other) => other.skip === null && progressOf(other) === "ended" && requiresAny(other, withData),
      );
