import type { Task } from "../../model/types.js";
import { activeServices } from "../workspace/workspace.js";
import type { Subject } from "./problem.js";

export const servicesIn = ({ workspace, plan }: Subject): string[] => plan?.services ?? activeServices(workspace);

/** The tasks that could run, by id. */
export function tasksIn({ workspace: { assets, context }, plan }: Subject): [string, Task][] {
  const planned = plan && new Set(plan.units.flatMap(({ skip, taskId }) => (skip === null ? taskId : [])));
  return Object.entries(assets.model.tasks).filter(
    ([id, { requirements }]) =>
      planned?.has(id) ?? !requirements.services.some((name) => context.excluded.includes(name)),
  );
}
