// Decides which of `setup.tasks` have to run in a checkout, and in what order.
import type { Assets } from "../../model/assets.js";
import type { Model } from "../../model/types.js";

/** The folders that package managers fill. An install that has not declared its `outputs` is known by them. */
export const PACKAGE_FOLDERS = ["node_modules", ".venv", "venv", "vendor", "deps"];

/** What is known of a task's last pass in a checkout. */
export interface Pass {
  /** Digests of the task's command, and of the files that matched its `inputs`. */
  command: string;
  inputs: string;
  /** Paths that it made or filled. */
  made: string[];
}

/** Says why a task has to run, or returns undefined if its last pass still holds. */
export function whyDue(
  last: Pass | undefined,
  now: Pick<Pass, "command" | "inputs">,
  exists: (path: string) => boolean,
): string | undefined {
  if (last === undefined) return "it has not passed in this checkout yet";
  if (last.command !== now.command) return "its command has changed";
  if (last.inputs !== now.inputs) return "its inputs have changed";
  const gone = last.made.find((path) => !exists(path));
  return gone === undefined ? undefined : `${gone} is gone`;
}

type Graph = Pick<Assets["executionGraph"], "tasks">;

/** The task, after all that it needs. The search does not go on through the tasks for which `stopsAt` holds. */
export function withNeededTasks({ tasks }: Graph, id: string, stopsAt: (id: string) => boolean): string[] {
  const order: string[] = [];
  const seen = new Set<string>();
  const visit = (next: string): void => {
    if (seen.has(next)) return;
    seen.add(next);
    for (const need of tasks[next]?.needs ?? []) if (!stopsAt(need)) visit(need);
    order.push(next);
  };
  visit(id);
  return order;
}

/** The tasks of `setup` as they are listed, except that each comes after those that it needs. */
export function setupOrder(graph: Graph, listed: string[]): string[] {
  const all = listed.flatMap((id) => withNeededTasks(graph, id, () => false));
  return [...new Set(all)].filter((id) => listed.includes(id));
}

/** The services that a task, or one that it needs, requires. With any, the task works on a slot's data. */
export function servicesUsedBy(graph: Graph, id: string): string[] {
  const ids = withNeededTasks(graph, id, () => false);
  return [...new Set(ids.flatMap((one) => graph.tasks[one]?.services ?? []))];
}

/** Whether ordinary runs have the task as a unit too, and so would gain from its result in the cache. */
export function isUsedOutsideSetup({ tasks, workflows, services, setup }: Model, id: string): boolean {
  return [
    ...Object.entries(tasks).flatMap(([other, { needs }]) => (setup.tasks.includes(other) ? [] : needs)),
    ...Object.values(services).flatMap(({ after }) => after),
    ...Object.values(workflows).flatMap(({ preRun, units, postRun }) => [
      ...preRun.tasks,
      ...Object.values(units).map(({ taskId }) => taskId),
      ...postRun.tasks,
    ]),
  ].includes(id);
}
