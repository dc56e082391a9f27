import { join } from "node:path";
import { isApplication } from "./applications.js";
import type { Project } from "./project.js";
import type { DraftTask } from "./task-list.js";

/** A task or service that makes `ci` run in a copy. */
export interface CopyCause {
  name: string;
  reason: string;
}

/** Some tasks with all that run before them: their needs, and what their applications wait for. */
export function withPredecessors(tasks: DraftTask[]): DraftTask[] {
  const all = new Set(tasks);
  for (const { needs, services } of all)
    for (const task of [...needs, ...services.filter(isApplication).flatMap(({ after }) => after)]) all.add(task);
  return [...all];
}

export const commandsOfTasks = (tasks: DraftTask[]): string[][] =>
  withPredecessors(tasks).flatMap(({ verdict }) => verdict?.commands ?? []);

export const isInGit = ({ repository }: Project): boolean => repository.has(join(repository.top, ".git"));

/**
 * Adds a task that stages the copy's files, if a step fails on any `git diff`. A CI job starts with no changes, but a
 * copy has the developer's.
 */
export function stagingFor(project: Project, tasks: DraftTask[]): DraftTask[] {
  const compares = (words: string[]): boolean => /^git diff .*--(exit-code|quiet)/.test(words.join(" "));
  if (!isInGit(project) || !commandsOfTasks(tasks).some(compares)) return [];
  const copyReason = "`git diff` must not see your own changes, so they are staged first";
  return [project.tasks.add(["ci:stage"], { command: "git add --all", copyReason, ephemeral: true })];
}

/** Lists why `ci` must run in a copy. Each test of `ci` that is unsafe in the checkout gets a copy by itself too. */
export function keepOutOfCheckout({ tasks }: Project, chosen: DraftTask[]): CopyCause[] {
  const used = withPredecessors(chosen);
  for (const task of used) task.ephemeral ||= task.isTest && task.copyReason !== undefined;
  // A task's needs run where it does.
  for (const task of tasks.all) task.ephemeral ||= withPredecessors([task]).some(({ ephemeral }) => ephemeral);
  const applications = new Set(used.flatMap(({ services }) => services.filter(isApplication)));
  return [...used.map(({ id, copyReason }) => ({ name: id, copyReason })), ...applications].flatMap(
    ({ name, copyReason }) => (copyReason === undefined ? [] : { name, reason: copyReason }),
  );
}
