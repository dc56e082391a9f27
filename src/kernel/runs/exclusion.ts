import type { GraphUnit } from "../../model/assets.js";
import { codedError } from "../../model/errors.js";
import { mapValues, unknownName } from "../../model/names.js";
import { servicesOfTask } from "../../model/start-order.js";
import type { Model } from "../../model/types.js";
import type { UnitReason } from "./events.js";

type Services = Record<string, { needs: string[] }>;

/** Splits a flag's values into distinct names. It accepts `"api, cache,"` as well as a flag that is given twice. */
export function splitList(values: string[]): string[] {
  return [...new Set(values.flatMap((value) => value.split(/[,\s]+/)).filter((item) => item !== ""))];
}

export { withNeeds } from "../../model/start-order.js";

/** Returns the named services, followed by all that need them, directly or indirectly. */
export function withDependents(services: Services, names: string[]): string[] {
  const all = new Set(names);
  for (const name of all) {
    for (const [other, { needs }] of Object.entries(services)) if (needs.includes(name)) all.add(other);
  }
  return [...all];
}

/**
 * Returns the services that a run leaves out: those that `--exclude-services` or `graph.excludedServices` names, and
 * those that cannot start without them.
 */
export function excludedServices(model: Model, named: string[]): string[] {
  const known = [...Object.keys(model.services), ...model.excluded.services];
  const unknown = named.filter((name) => !known.includes(name));
  if (unknown.length > 0)
    throw codedError(
      "unknown-service",
      ...unknown.map((name) => `--exclude-services: ${unknownName("service", name, known)}`),
    );
  const dependencies = mapValues(model.services, ({ needs, after }) => ({
    needs: [...needs, ...(after ?? []).flatMap((id) => servicesOfTask(model, id))],
  }));
  return withDependents(dependencies, [...named, ...model.excluded.services]).sort();
}

export function conditionHolds(when: GraphUnit["when"], variable: (name: string) => string | undefined): boolean {
  return (
    when.envPresent.every((name) => (variable(name) ?? "") !== "") &&
    Object.entries(when.envEquals).every(([name, value]) => variable(name) === value)
  );
}

/** The units that are skipped before anything runs, with their reasons. `units` must be in dependency order. */
export function plannedSkips(
  units: GraphUnit[],
  excluded: string[],
  holds: (unit: GraphUnit) => boolean,
): Map<string, UnitReason> {
  const skips = new Map<string, UnitReason>();
  for (const unit of units) {
    if (unit.services.some((service) => excluded.includes(service))) skips.set(unit.name, "service-excluded");
    else if (!holds(unit)) skips.set(unit.name, "condition-false");
    else if (unit.needs.some((need) => skips.has(need))) skips.set(unit.name, "dependency-skipped");
  }
  return skips;
}
