import type { Model } from "./types.js";

type Services = Record<string, { needs: string[] }>;

/** The named services and all that they need, at any depth; the named ones come first. */
export function withNeeds(services: Services, names: string[]): string[] {
  const all = new Set(names);
  for (const name of all) for (const need of services[name]?.needs ?? []) all.add(need);
  return [...all];
}

/**
 * Lists the tasks that must pass before these services can start: their `after`, and that of the services they need.
 */
export function tasksBefore({ services }: Pick<Model, "services">, names: string[]): string[] {
  return [...new Set(withNeeds(services, names).flatMap((name) => services[name]?.after ?? []))];
}

/** The services that a task, or a task that it needs, requires. */
export function servicesOfTask({ tasks, excluded }: Pick<Model, "tasks" | "excluded">, id: string): string[] {
  const ids = new Set([id]);
  for (const known of ids) for (const need of (tasks[known] ?? excluded.tasks[known])?.needs ?? []) ids.add(need);
  return [...ids].flatMap((known) => tasks[known]?.requirements.services ?? excluded.tasks[known]?.services ?? []);
}
