import { ASSETS_VERSION, type ExecutionGraph, type GraphUnit, type Phase } from "../../model/assets.js";
import { mapValues } from "../../model/names.js";
import { dependencyOrder } from "../../model/order.js";
import { tasksBefore } from "../../model/start-order.js";
import type { Model, Unit, Workflow } from "../../model/types.js";

const unique = (names: string[]): string[] => [...new Set(names)];

function taskUnit(model: Model, taskId: string, name: string, phase: Phase): GraphUnit {
  const task = model.tasks[taskId];
  const stub = model.excluded.tasks[taskId];
  const services = unique(task?.requirements.services ?? stub?.services ?? []);
  return {
    name,
    taskId,
    phase,
    needs: unique([...(task?.needs ?? stub?.needs ?? []), ...tasksBefore(model, services)]),
    after: [],
    locks: unique(task?.locks ?? []),
    services,
    when: { envEquals: {}, envPresent: [] },
  };
}

/** Maps each task to a unit that runs it with no conditions. Such a unit can be reused when another task needs it. */
function unconditionalUnits(units: Record<string, Unit>): Map<string, string> {
  const byTask = new Map<string, string>();
  for (const [name, { taskId, when, requirements }] of Object.entries(units)) {
    const conditions = Object.keys(when.envEquals).length + when.envPresent.length + requirements.services.length;
    if (conditions === 0 && (!byTask.has(taskId) || name === taskId)) byTask.set(taskId, name);
  }
  return byTask;
}

/**
 * Adds a unit for each needed task, reusing one that already runs it. Returns undefined if that reuse makes a cycle.
 */
function expandWorkflow(model: Model, workflow: Workflow, reusableUnits: Map<string, string>): GraphUnit[] | undefined {
  const taken = new Set(Object.keys(workflow.units));
  const unitOfTask = new Map<string, string>();
  const order: GraphUnit[] = [];
  const placed = new Set<string>();

  function newUnit(taskId: string, phase: Phase): GraphUnit {
    let name = taskId;
    while (taken.has(name)) name += `:${phase}`;
    taken.add(name);
    unitOfTask.set(taskId, name);
    return taskUnit(model, taskId, name, phase);
  }

  /** Turns the task ids in the units' needs into unit names, adding a unit for each task that has none yet. */
  function withNeededTasks(units: GraphUnit[], phase: Phase): GraphUnit[] {
    for (const unit of units) {
      unit.needs = unit.needs.map((taskId) => {
        if (!unitOfTask.has(taskId)) units.push(newUnit(taskId, phase));
        return unitOfTask.get(taskId) as string;
      });
    }
    return units;
  }

  function addInOrder(taskIds: string[], phase: Phase): void {
    const earlier = new Set(placed);
    for (const taskId of taskIds) {
      const existing = unitOfTask.get(taskId);
      if (existing !== undefined && !earlier.has(existing)) continue;
      for (const unit of dependencyOrder(withNeededTasks([newUnit(taskId, phase)], phase))) {
        // Post-run tasks run whatever happened, so an earlier phase's outcome does not hold them back.
        unit.needs = unit.needs.filter((need) => !earlier.has(need));
        const previous = order.at(-1);
        unit.after = previous?.phase === phase ? [previous.name] : [];
        order.push(unit);
        placed.add(unit.name);
      }
    }
  }

  addInOrder(workflow.preRun.tasks, "pre");
  for (const [taskId, name] of reusableUnits) if (!unitOfTask.has(taskId)) unitOfTask.set(taskId, name);
  const declared = Object.entries(workflow.units).map(([name, { taskId, requirements }]) => {
    const unit = taskUnit(model, taskId, name, "main");
    unit.needs.push(...tasksBefore(model, requirements.services));
    return unit;
  });
  const main = withNeededTasks([...declared], "main");
  for (const unit of declared) {
    const { needs, locks, requirements, when } = workflow.units[unit.name] as Unit;
    unit.needs = unique([...needs, ...unit.needs]);
    unit.locks = unique([...locks, ...unit.locks]);
    unit.services = unique([...unit.services, ...requirements.services]);
    unit.when = when;
  }
  const sorted = dependencyOrder(main);
  if (sorted.length < main.length) return undefined;
  for (const unit of sorted) {
    order.push(unit);
    placed.add(unit.name);
  }
  addInOrder(workflow.postRun.tasks, "post");
  return order;
}

/** Expands every workflow and task into units, each with all that it must wait for. */
export function buildExecutionGraph(model: Model): ExecutionGraph {
  const taskIds = [...Object.keys(model.tasks), ...Object.keys(model.excluded.tasks)];
  const tasks = taskIds.map((id) => taskUnit(model, id, id, "main"));
  // Only excluded tasks, which are not validated, can still be on a cycle. They never run, so drop their needs.
  const acyclic = new Set(dependencyOrder(tasks));
  const stubs = mapValues(model.excluded.tasks, (stub) =>
    acyclic.size < tasks.length ? { ...stub, needs: [] } : stub,
  );
  const sound = { ...model, excluded: { ...model.excluded, tasks: stubs } };
  return {
    version: ASSETS_VERSION,
    workflows: mapValues(
      model.workflows,
      (workflow) =>
        expandWorkflow(sound, workflow, unconditionalUnits(workflow.units)) ??
        (expandWorkflow(sound, workflow, new Map()) as GraphUnit[]),
    ),
    tasks: Object.fromEntries(taskIds.map((id) => [id, taskUnit(sound, id, id, "main")])),
  };
}
