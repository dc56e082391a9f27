import type { GraphUnit } from "../../model/assets.js";
import { servicesOfTask } from "../../model/start-order.js";
import type { Model, Service } from "../../model/types.js";
import type { UnitReason } from "./events.js";
import { conditionHolds, excludedServices, plannedSkips } from "./exclusion.js";

/**
 * One step on the way from a skipped unit to the cause, such as "unit `report` needs unit `e2e`". A step that names an
 * excluded service as the cause has no object.
 */
export interface SkipLink {
  subject: { kind: "unit" | "service" | "task"; name: string };
  relation:
    | "needs"
    | "after"
    | "requires"
    | "env-present"
    | "env-equals"
    | "excluded-by-flag"
    | "excluded-by-graph"
    | "needs-excluded";
  object: { kind: "unit" | "service" | "task" | "variable"; name: string } | null;
}

export interface SkipQuestion {
  model: Model;
  /** The workflow's units, in dependency order. */
  units: GraphUnit[];
  /** The services that `--exclude-services` names. */
  named: string[];
  variable(name: string): string | undefined;
}

function serviceLinks({ model, named }: SkipQuestion, excluded: string[], first: string): SkipLink[] {
  const links: SkipLink[] = [];
  for (let name = first; ;) {
    const subject = { kind: "service", name } as const;
    const last = (relation: SkipLink["relation"]): SkipLink[] => [...links, { subject, relation, object: null }];
    if (model.graph.excludedServices.includes(name)) return last("excluded-by-graph");
    // The compiler dropped this service for needing an excluded one, so the model cannot say which one that was.
    if (model.excluded.services.includes(name)) return last("needs-excluded");
    if (named.includes(name)) return last("excluded-by-flag");
    const { needs, after } = model.services[name] as Service;
    const isExcluded = (other: string): boolean => excluded.includes(other);
    const need = needs.find(isExcluded);
    if (need !== undefined) {
      name = need;
      links.push({ subject, relation: "needs", object: { kind: "service", name } });
      continue;
    }
    const task = {
      kind: "task",
      name: after.find((id) => servicesOfTask(model, id).some(isExcluded)) as string,
    } as const;
    name = servicesOfTask(model, task.name).find(isExcluded) as string;
    links.push(
      { subject, relation: "after", object: task },
      { subject: task, relation: "requires", object: { kind: "service", name } },
    );
  }
}

/**
 * Explains why a unit would be skipped, by the same rules that plan a run. The chain is empty if the unit would run.
 */
export function explainSkip(
  question: SkipQuestion,
  unitName: string,
): { reason: UnitReason | null; chain: SkipLink[] } {
  const { model, units, named, variable } = question;
  const excluded = excludedServices(model, named);
  const skips = plannedSkips(units, excluded, (unit) => conditionHolds(unit.when, variable));
  const byName = new Map(units.map((unit) => [unit.name, unit]));
  const chain: SkipLink[] = [];
  for (let name = unitName; skips.has(name);) {
    const { needs, services, when } = byName.get(name) as GraphUnit;
    const subject = { kind: "unit", name } as const;
    if (skips.get(name) === "dependency-skipped") {
      name = needs.find((need) => skips.has(need)) as string;
      chain.push({ subject, relation: "needs", object: { kind: "unit", name } });
      continue;
    }
    if (skips.get(name) === "service-excluded") {
      const service = services.find((required) => excluded.includes(required)) as string;
      chain.push({ subject, relation: "requires", object: { kind: "service", name: service } });
      chain.push(...serviceLinks(question, excluded, service));
    } else {
      const absent = when.envPresent.find((wanted) => !variable(wanted));
      const unequal = Object.keys(when.envEquals).find((wanted) => variable(wanted) !== when.envEquals[wanted]);
      const object = { kind: "variable", name: absent ?? (unequal as string) } as const;
      chain.push({ subject, relation: absent === undefined ? "env-equals" : "env-present", object });
    }
    break;
  }
  return { reason: skips.get(unitName) ?? null, chain };
}
