import { LIMITS } from "../../model/limits.js";
import { unknownName } from "../../model/names.js";
import { findCycles } from "../../model/order.js";
import type { Model } from "../../model/types.js";
import type { Fault, KeyPath } from "../faults.js";

const MAX_HINTS = 50;
const MAX_CYCLE_NAMES = 12;

/** Returns a check that a name is known. Only the first faults get a "did you mean" hint, which is slow to find. */
export function referenceCheck(kind: string, known: string[]): (name: string, path: KeyPath) => Fault[] {
  const members = new Set(known);
  let hints = 0;
  return (name, path) => {
    if (members.has(name)) return [];
    return [
      {
        path,
        message: hints++ < MAX_HINTS ? unknownName(kind, name, known) : `unknown ${kind} ${JSON.stringify(name)}`,
      },
    ];
  };
}

function each(check: (name: string, path: KeyPath) => Fault[], names: string[], path: KeyPath): Fault[] {
  return names.flatMap((name, index) => check(name, [...path, index]));
}

function cycleFaults(nodes: Record<string, { needs: string[] }>, path: KeyPath): Fault[] {
  return findCycles(Object.entries(nodes).map(([name, { needs }]) => ({ name, needs }))).map((cycle) => {
    const shown =
      cycle.length > MAX_CYCLE_NAMES ? [...cycle.slice(0, MAX_CYCLE_NAMES - 3), "...", ...cycle.slice(-2)] : cycle;
    return {
      path: [...path, cycle[0] as string, "needs"],
      message: `cycle: ${shown.join(" -> ")}; remove one of these needs`,
    };
  });
}

/** Finds cycles in which a service starts after a task that itself requires the service. */
function startCycleFaults({ tasks, services }: Model): Fault[] {
  if (Object.values(services).every(({ after }) => after.length === 0)) return [];
  const asTask = (id: string): string => `task ${id}`;
  const asService = (name: string): string => `service ${name}`;
  const nodes = [
    ...Object.entries(services).map(([name, { needs, after }]) => ({
      name: asService(name),
      needs: [...needs.map(asService), ...after.map(asTask)],
    })),
    ...Object.entries(tasks).map(([id, { needs, requirements }]) => ({
      name: asTask(id),
      needs: [...needs.map(asTask), ...requirements.services.map(asService)],
    })),
  ];
  return findCycles(nodes).flatMap((cycle) => {
    const waiting = cycle.find((name, at) => name.startsWith("service ") && cycle[at + 1]?.startsWith("task "));
    if (waiting === undefined) return [];
    const path = ["services", waiting.slice("service ".length), "after"];
    return { path, message: `cycle: ${cycle.join(" -> ")}; a task in after cannot require the service` };
  });
}

function defaultModeFaults(model: Model): Fault[] {
  const defaults = new Map<string, string>();
  return Object.entries(model.workflows).flatMap(([id, workflow]) => {
    const command = /^workflow\.([^.]+)\./.exec(id)?.[1];
    if (!workflow.default || command === undefined) return [];
    const other = defaults.get(command);
    defaults.set(command, other ?? id);
    return other === undefined
      ? []
      : [{ path: ["workflows", id, "default"], message: `${other} is the default too; keep one` }];
  });
}

function slotFaults({ slots, isolation }: Model): Fault[] {
  const check = (slot: number | "auto", path: KeyPath): Fault[] =>
    slot !== "auto" && slot > slots.max ? [{ path, message: `slot ${slot} is above slots.max (${slots.max})` }] : [];
  return [
    ...check(slots.default, ["slots", "default"]),
    ...isolation.slots.flatMap((slot, index) => check(slot, ["isolation", "slots", index])),
  ];
}

function setupFaults({ setup, tasks }: Model): Fault[] {
  const inCopy = setup.tasks.flatMap((id, index) =>
    Object.hasOwn(tasks, id) && tasks[id]?.ephemeral
      ? { path: ["setup", "tasks", index], message: `${id} is ephemeral, so it would leave nothing in the checkout` }
      : [],
  );
  const outside = setup.copy.flatMap((glob, index) =>
    /^!?\//.test(glob)
      ? { path: ["setup", "copy", index], message: "must be relative to the project, such as .env" }
      : [],
  );
  return [...inCopy, ...outside];
}

/** Finds references to unknown names, and dependency cycles. */
export function checkReferences(model: Model): Fault[] {
  const task = referenceCheck("task", [...Object.keys(model.tasks), ...Object.keys(model.excluded.tasks)]);
  const service = referenceCheck("service", [...Object.keys(model.services), ...model.excluded.services]);
  const environment = referenceCheck("environment", Object.keys(model.envs));

  const taskFaults = Object.entries(model.tasks).flatMap(([id, { command, needs, requirements }]) => [
    ...each(task, needs, ["tasks", id, "needs"]),
    ...each(service, requirements.services, ["tasks", id, "requirements", "services"]),
    ...(Buffer.byteLength(command) > LIMITS.commandBytes
      ? [{ path: ["tasks", id, "command"], message: `is over ${LIMITS.commandBytes} bytes; move it into a script` }]
      : []),
  ]);

  const workflowFaults = Object.entries(model.workflows).flatMap(([id, { units, preRun, postRun }]) => {
    const path = ["workflows", id, "units"];
    const names = Object.keys(units);
    if (names.length > LIMITS.unitsPerWorkflow) {
      return [{ path, message: `has ${names.length} units; the limit is ${LIMITS.unitsPerWorkflow}` }];
    }
    const unit = referenceCheck("unit", names);
    return [
      ...each(task, preRun.tasks, ["workflows", id, "preRun", "tasks"]),
      ...each(task, postRun.tasks, ["workflows", id, "postRun", "tasks"]),
      ...Object.entries(units).flatMap(([name, { taskId, needs, requirements }]) => [
        ...task(taskId, [...path, name, "taskId"]),
        ...each(unit, needs, [...path, name, "needs"]),
        ...each(service, requirements.services, [...path, name, "requirements", "services"]),
      ]),
      ...cycleFaults(units, path),
    ];
  });

  return [
    ...environment(model.defaultEnv, ["defaultEnv"]),
    ...each(environment, model.isolation.envs, ["isolation", "envs"]),
    ...slotFaults(model),
    ...each(service, model.graph.excludedServices, ["graph", "excludedServices"]),
    ...each(task, model.setup.tasks, ["setup", "tasks"]),
    ...setupFaults(model),
    ...taskFaults,
    ...cycleFaults(model.tasks, ["tasks"]),
    ...workflowFaults,
    ...defaultModeFaults(model),
    ...Object.entries(model.services).flatMap(([name, { needs, after }]) => [
      ...each(service, needs, ["services", name, "needs"]),
      ...each(task, after, ["services", name, "after"]),
    ]),
    ...startCycleFaults(model),
    ...cycleFaults(model.services, ["services"]),
  ];
}
