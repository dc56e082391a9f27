import { join } from "node:path";
import type { Job } from "../ci/job.js";
import { factsOf } from "../safety/programs.js";
import { Risk, riskOf } from "../safety/verdict.js";
import { commandsIn } from "../shell/syntax.js";
import { judgeStep, plainStep } from "../steps/step.js";
import { isApplication } from "./applications.js";
import type { Project } from "./project.js";
import type { DraftTask } from "./task-list.js";

/** A task or service that makes `ci` run in a copy. */
export interface CopyCause {
  name: string;
  reason: string;
}

/** Some tasks with all that run before them: their needs, and what their applications wait for. */
function withPredecessors(tasks: DraftTask[]): DraftTask[] {
  const all = new Set(tasks);
  for (const { needs, services } of all)
    for (const task of [...needs, ...services.filter(isApplication).flatMap(({ after }) => after)]) all.add(task);
  return [...all];
}

export const commandsOfTasks = (tasks: DraftTask[]): string[][] =>
  withPredecessors(tasks).flatMap(({ verdict }) => verdict?.commands ?? []);

export const isInGit = ({ repository }: Project): boolean => repository.has(join(repository.top, ".git"));

/** Matches the commands that leave built or generated files behind. */
const GENERATES = /\b(build|compile|generate|codegen|tsc|tsup|sync|prepare)\b/;

/**
 * Adds a task for each hook of package.json that generates files when a job installs its packages. That install is
 * cut, and a copy lacks what the hook left in the checkout, since git ignores it.
 */
export function installHooksFor({ recipes, tasks }: Project, jobs: Job[]): DraftTask[] {
  const runsHooks = (words: string[]): boolean =>
    /^(npm|pnpm|yarn|bun)$/.test(words[0] ?? "") &&
    factsOf(words)?.setup === "packages" &&
    !words.includes("--ignore-scripts");
  if (!jobs.flatMap(({ steps }) => steps).some(({ script }) => commandsIn(script).some(runsHooks))) return [];
  if (/^ignore-scripts *= *true/m.test(recipes.repository.peek(".npmrc"))) return [];
  return ["postinstall", "prepare"].flatMap((hook) => {
    const recipe = recipes.in(".").find(({ runner, name }) => runner === "script" && name === hook);
    if (recipe === undefined) return [];
    const verdict = judgeStep(recipes, plainStep(recipe.call));
    // The first command is the call of the hook itself.
    const generates = verdict.commands.slice(1).some((words) => GENERATES.test(words.join(" ")));
    if (!generates || riskOf(verdict) === Risk.outside) return [];
    return tasks.add([`ci:${hook}`], { command: recipe.call, verdict, ephemeral: true });
  });
}

/** Gives each test of `ci` that is unsafe in the checkout a copy also for when it is run by its own name. */
export function keepOutOfCheckout({ tasks }: Project, chosen: DraftTask[]): void {
  for (const task of withPredecessors(chosen)) task.ephemeral ||= task.isTest && task.copyReason !== undefined;
  // A task's needs run where it does.
  for (const task of tasks.all) task.ephemeral ||= withPredecessors([task]).some(({ ephemeral }) => ephemeral);
}

/** Lists why a `ci` of these tasks must run in a copy. */
export function copyCausesOf(chosen: DraftTask[]): CopyCause[] {
  const used = withPredecessors(chosen);
  const applications = new Set(used.flatMap(({ services }) => services.filter(isApplication)));
  return [...used.map(({ id, copyReason }) => ({ name: id, copyReason })), ...applications].flatMap(
    ({ name, copyReason }) => (copyReason === undefined ? [] : { name, reason: copyReason }),
  );
}
