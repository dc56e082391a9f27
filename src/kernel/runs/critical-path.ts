import type { Assets } from "../../model/assets.js";
import type { RunRecord, UnitRecord } from "./records.js";
import { PHASE_ORDER, unitSpan, type ServiceSpan, type Span } from "./run-story.js";

/** One step of the critical path: a unit running, or a service starting. */
export interface PathStep {
  kind: "unit" | "service";
  name: string;
}

interface Step extends PathStep, Span {
  waitedFor(): (Step | undefined)[];
}

/**
 * Returns the steps that decided when the run ended. It works back from the last unit to end, each time to whatever
 * that step waited for longest. The record does not say which services a unit required, so the model is needed too.
 */
export function criticalPath(
  record: RunRecord,
  serviceSpans: ServiceSpan[],
  { model, executionGraph }: Pick<Assets, "model" | "executionGraph">,
): PathStep[] {
  const services = new Map<string, Step>();
  const started = (names: string[] = []): (Step | undefined)[] => names.map((name) => services.get(name));
  for (const { service: name, fromMs, toMs } of serviceSpans) {
    const waitedFor = (): (Step | undefined)[] => started(model.services[name]?.needs);
    if (!services.has(name)) services.set(name, { kind: "service", name, fromMs, toMs, waitedFor });
  }

  const units = new Map<string, Step>();
  const declared = new Map(executionGraph.workflows[record.target]?.map((unit) => [unit.name, unit]));
  const before = (unit: UnitRecord): string[] => {
    if (unit.phase === "main" && unit.needs.length > 0) return unit.needs;
    // Pre-run and post-run tasks run one after another, and each phase waits for the phase before it.
    const precedes = ({ phase }: UnitRecord): boolean =>
      PHASE_ORDER[phase] < PHASE_ORDER[unit.phase] || (phase === unit.phase && phase !== "main");
    return record.units.filter(precedes).map(({ name }) => name);
  };
  for (const unit of record.units) {
    const span = unitSpan(record, unit);
    const { name } = unit;
    const waitedFor = (): (Step | undefined)[] => [
      ...started((declared.get(name) ?? executionGraph.tasks[name])?.services),
      ...before(unit).map((other) => units.get(other)),
    ];
    if (span !== undefined) units.set(name, { kind: "unit", name, ...span, waitedFor });
  }

  const path = new Set<Step>();
  const lastToEnd = (steps: (Step | undefined)[]): Step | undefined =>
    steps.reduce((last, step) => (step && !path.has(step) && step.toMs >= (last?.toMs ?? 0) ? step : last), undefined);
  for (let step = lastToEnd([...units.values()]); step !== undefined; step = lastToEnd(step.waitedFor()))
    path.add(step);
  return [...path].reverse().map(({ kind, name }) => ({ kind, name }));
}
