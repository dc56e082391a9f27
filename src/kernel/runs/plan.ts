import type { Assets, ExecutionGraph, GraphUnit } from "../../model/assets.js";
import { codedError, usageError } from "../../model/errors.js";
import { unknownName } from "../../model/names.js";
import { dependencyOrder } from "../../model/order.js";
import { tasksBefore } from "../../model/start-order.js";
import type { Workflow } from "../../model/types.js";
import type { UnitReason } from "./events.js";
import { plannedSkips, withNeeds } from "./exclusion.js";
import { shareOfUnits, type Shard, type ShardStamp } from "./shards.js";
import type { Target } from "./targets.js";

export interface PlannedUnit extends GraphUnit {
  /** Why the unit is skipped, if that is known before the run begins. */
  skip: UnitReason | null;
  maxAttempts: number;
  retryBackoffSec: number[];
}

export interface Plan {
  target: Target;
  /**
   * The units in the order that one worker would run them. Each one's `services` include the services that those need.
   */
  units: PlannedUnit[];
  workers: number;
  failFast: boolean;
  /** The services that the run starts. Those that only skipped units require are left out. */
  services: string[];
  /** For each service that has any, the tasks that must pass before it starts. */
  startAfter?: Record<string, string[]>;
  /** True if the services are the run's purpose, so that they are used after its units have ended. */
  startsServices?: boolean;
  shard?: ShardStamp;
}

export interface PlanRequest {
  target: Target;
  excluded: string[];
  holds(unit: GraphUnit): boolean;
  /** The units that `--only` names. They run with all that they need. An empty list means every unit. */
  only: string[];
  /** With `--shard`, only this share of the chosen units runs. */
  shard?: Shard;
  forceParallel: boolean;
  variables: Record<string, string | undefined>;
  processors(): number;
}

function workerCap(variables: PlanRequest["variables"]): number {
  const name = ["NIXFIED_CI_MAX_WORKERS", "CI_MAX_WORKERS"].find((candidate) => variables[candidate]);
  if (name === undefined) return Infinity;
  const value = variables[name] as string;
  if (/^\d+$/.test(value) && Number(value) > 0) return Number(value);
  throw usageError(`${name} must be a whole number above 0, not ${JSON.stringify(value)}`);
}

/** Reads the cap on workers, and whether units may run in parallel, from the environment. Throws on a bad value. */
export function workerSettings(variables: PlanRequest["variables"]): { cap: number; mayOverlap: boolean } {
  const cap = workerCap(variables);
  const setting = variables.NIXFIED_WORKFLOW_PARALLEL || "1";
  if (setting !== "0" && setting !== "1") {
    throw usageError(`NIXFIED_WORKFLOW_PARALLEL must be 0 (serial) or 1 (as declared), not ${JSON.stringify(setting)}`);
  }
  return { cap, mayOverlap: setting === "1" };
}

function workersFor(workflow: Workflow, { forceParallel, variables, processors }: PlanRequest): number {
  const { cap, mayOverlap } = workerSettings(variables);
  const isParallel = mayOverlap && (forceParallel || workflow.execution.parallel);
  return isParallel ? Math.min(workflow.maxWorkers || processors(), cap) : 1;
}

function closureOf(names: string[], unitNamed: (name: string) => GraphUnit | undefined): Set<string> {
  const kept = new Set(names);
  for (const name of kept) for (const need of unitNamed(name)?.needs ?? []) kept.add(need);
  return kept;
}

/** Returns a unit for each of these tasks and for each task that they need, in dependency order. */
function unitsOfTasks({ tasks }: ExecutionGraph, ids: string[]): GraphUnit[] {
  return dependencyOrder([...closureOf(ids, (id) => tasks[id])].map((id) => tasks[id] as GraphUnit));
}

function unitsOf({ executionGraph }: Assets, { target, only }: Pick<PlanRequest, "target" | "only">): GraphUnit[] {
  if (target.kind === "task") {
    if (only.length > 0) throw usageError(`--only picks units of a workflow, but ${target.id} is a task`);
    return unitsOfTasks(executionGraph, [target.id]);
  }
  const units = executionGraph.workflows[target.id] as GraphUnit[];
  if (only.length === 0) return units;
  const byName = new Map(units.map((unit) => [unit.name, unit]));
  const unknown = only.filter((name) => !byName.has(name));
  if (unknown.length > 0)
    throw usageError(...unknown.map((name) => `--only: ${unknownName("unit", name, [...byName.keys()])}`));
  const kept = closureOf(only, (name) => byName.get(name));
  return units.filter((unit) => unit.phase !== "main" || kept.has(unit.name));
}

/** Keeps one shard's units. The pre-run and post-run tasks run in every shard, unless it has no units. */
function inShard(units: GraphUnit[], { target, shard }: PlanRequest): { graph: GraphUnit[]; shard?: ShardStamp } {
  if (shard === undefined) return { graph: units };
  if (target.kind === "task") throw usageError(`--shard splits the units of a workflow, but ${target.id} is a task`);
  const main = units.filter(({ phase }) => phase === "main");
  const { share, stamp } = shareOfUnits(main, shard);
  const graph = share.size === 0 ? [] : units.filter(({ name, phase }) => phase !== "main" || share.has(name));
  return { graph, shard: stamp };
}

export function refuseDisabled({ model }: Assets, services: string[]): void {
  const disabled = services.filter((name) => model.services[name]?.enable === false);
  if (disabled.length === 0) return;
  throw codedError(
    "service-disabled",
    ...disabled.map(
      (name) =>
        `service "${name}" is disabled. Set services.${name}.enable, or leave it out with --exclude-services ${name}.`,
    ),
  );
}

export function isEphemeral({ model }: Assets, { kind, id }: Target): boolean {
  return (kind === "task" ? model.tasks[id]?.ephemeral : model.workflows[id]?.execution.ephemeral) ?? false;
}

/** A run gets fresh data if any of its tasks asks for that, because such a task must never touch development data. */
export function wantsFreshData(assets: Assets, request: Pick<PlanRequest, "target" | "only">): boolean {
  const { tasks, workflows } = assets.model;
  if (request.target.kind === "workflow" && workflows[request.target.id]?.execution.freshData) return true;
  return unitsOf(assets, request).some(({ taskId }) => tasks[taskId]?.freshData);
}

/** Adds services, skips and retries to the units. `wanted` names services to start even if no unit requires them. */
function planUnits(
  assets: Assets,
  graph: GraphUnit[],
  skips: Map<string, UnitReason>,
  wanted: string[],
): Pick<Plan, "units" | "services" | "startAfter"> {
  const { model } = assets;
  const units = graph.map((unit): PlannedUnit => ({
    ...unit,
    services: withNeeds(model.services, unit.services),
    skip: skips.get(unit.name) ?? null,
    maxAttempts: model.tasks[unit.taskId]?.maxAttempts ?? 1,
    retryBackoffSec: model.tasks[unit.taskId]?.retryBackoffSec ?? [],
  }));
  const services = [...new Set([...wanted, ...units.flatMap((unit) => (unit.skip === null ? unit.services : []))])];
  refuseDisabled(assets, services);
  const waiting = services
    .map((name) => [name, tasksBefore(model, [name])] as const)
    .filter(([, ids]) => ids.length > 0);
  return { units, services, ...(waiting.length > 0 && { startAfter: Object.fromEntries(waiting) }) };
}

export function planRun(assets: Assets, request: PlanRequest): Plan {
  const { target, excluded, holds } = request;
  const workflow = target.kind === "workflow" ? assets.model.workflows[target.id] : undefined;
  const workers = workflow === undefined ? 1 : workersFor(workflow, request);
  const { graph, shard } = inShard(unitsOf(assets, request), request);
  const planned = planUnits(assets, graph, plannedSkips(graph, excluded, holds), []);
  return { target, ...planned, workers, failFast: workflow?.execution.failFast ?? true, shard };
}

/** Plans a run of just these tasks, which must be in dependency order. Whatever else they need has passed before. */
export function planTasksAlone(assets: Assets, target: Target, ids: string[]): Plan {
  const graph = ids
    .map((id) => assets.executionGraph.tasks[id] as GraphUnit)
    .map((unit) => ({ ...unit, needs: unit.needs.filter((need) => ids.includes(need)) }));
  return { target, ...planUnits(assets, graph, new Map(), []), workers: 1, failFast: true };
}

/** Plans a run whose purpose is to start services. Its units are the tasks in `before` and those that they need. */
export function planServiceStart(assets: Assets, target: Target, services: string[], before: string[]): Plan {
  const graph = unitsOfTasks(assets.executionGraph, before);
  const planned = planUnits(assets, graph, new Map(), withNeeds(assets.model.services, services));
  return { target, ...planned, workers: 1, failFast: true, startsServices: true };
}
