import { someOf } from "../../model/names.js";
import { bodyOf, GIVEN } from "../recipes/recipe.js";
import { addApplications } from "./applications.js";
import { addJobTasks, ciFromJobs } from "./ci-from-jobs.js";
import { ciFromRecipes } from "./ci-from-recipes.js";
import { addDevApplications } from "./dev-applications.js";
import { requireDialledApplication } from "./dialled-application.js";
import { copyCausesOf, keepOutOfCheckout, type CopyCause } from "./in-a-copy.js";
import { dropNeedlessTasks } from "./needed-tasks.js";
import { addOneShots, migrationsOf } from "./one-shots.js";
import type { Project } from "./project.js";
import { addRecipeTasks } from "./recipe-tasks.js";
import type { DraftTask } from "./task-list.js";

export interface Ci {
  /** The tasks that `ci` runs. Empty if there is no `ci`. */
  tasks: DraftTask[];
  workflows: Record<string, object>;
  /** Why it runs in a copy. Empty if it runs in the checkout. */
  inCopy: CopyCause[];
}

const unitName = ({ id }: DraftTask): string => id.replace(/^task\.(ci:)?/, "");

/**
 * Builds the `ci` workflow. With `isInOrder`, as for a CI job's steps, each task waits for the one before it; otherwise
 * tasks wait only for the build, and those that share service data run one at a time.
 */
function workflowOf(tasks: DraftTask[], isInOrder: boolean, isInCopy: boolean): object {
  const names: string[] = [];
  for (const task of tasks) {
    const candidates = [unitName(task), ...tasks.map((_, count) => `${unitName(task)}-${count + 2}`)];
    const isFree = (name: string, at: number): boolean =>
      !names.includes(name) && (at === 0 || !tasks.some((other) => unitName(other) === name));
    names.push(candidates.find(isFree) as string);
  }
  const sharesData = (task: DraftTask): boolean => task.step !== undefined || (task.isTest && task.services.length > 0);
  const units = tasks.map((task, at) => {
    const earlier = tasks.slice(0, at);
    const previous = earlier.findLastIndex((other) => isInOrder || (sharesData(task) && sharesData(other)));
    const build = isInOrder ? -1 : earlier.findIndex(({ id }) => id === "task.build");
    return [
      names[at],
      { taskId: task.id, needs: [...new Set([build, previous])].flatMap((index) => names[index] ?? []) },
    ];
  });
  return {
    summary: "Everything that a change must pass",
    execution: { freshData: true, ephemeral: isInCopy || undefined },
    units: Object.fromEntries(units),
  };
}

/** Adds the project's tasks and applications, and makes `ci` of its CI jobs, or else of its recipes. */
export function addTasksAndCi(project: Project): Ci {
  const { repository, job, tasks } = project;
  const { notes } = repository;
  const recipeTasks = addRecipeTasks(project);
  const oneShots = addOneShots(project);
  const ofJobs = addJobTasks(project);
  addApplications(project, oneShots);
  const migrations = migrationsOf(project, oneShots, recipeTasks);
  const applicationTests = requireDialledApplication(project, recipeTasks, migrations);
  for (const { task, recipe } of recipeTasks.filter((one) => one.task.isTest && one.task.services.length > 0)) {
    task.needs = migrations.filter(({ id }) => !bodyOf(recipe).includes(id.slice("task.".length)));
    // If none of the CI job's steps could be used, its variables are still likely to be what the tests need.
    const env = ofJobs.length === 0 ? job?.job.steps.at(-1)?.env : undefined;
    if (env !== undefined) task.variables = env;
  }

  let chosen: DraftTask[];
  if (ofJobs.length > 0) {
    chosen = ciFromJobs(project, ofJobs, oneShots);
    for (const { reading, tasks: own } of ofJobs) {
      const { file, name, part } = reading.job;
      notes.found.add(`in ${file}, job ${name}${part && ` (${part})`}: the steps of ci: ${someOf(own.map(unitName))}`);
    }
    chosen.push(...recipeTasks.flatMap(({ recipe, task }) => (recipe.runner === GIVEN ? task : [])));
  } else {
    chosen = ciFromRecipes(project, recipeTasks, applicationTests);
    if (!chosen.some(({ isTest }) => isTest)) chosen.push(...[...oneShots.values()].filter(({ isTest }) => isTest));
    const needed = [...new Set(chosen.flatMap(({ needs }) => needs))];
    if (chosen.length > 0) notes.guess(`ci runs ${someOf([...needed, ...chosen].map(unitName))}`, "ci");
  }

  keepOutOfCheckout(project, chosen);
  const inCopy = copyCausesOf(chosen);
  // This comes after `ci` is settled, which it must not change.
  addDevApplications(project, migrations);
  dropNeedlessTasks(project, recipeTasks, chosen);
  const own = tasks.named("ci");
  if (chosen.length === 0)
    notes.warn(
      "there is no ci, because nothing was found that builds, checks or tests. Add a task, and a workflow.ci.full that runs it",
    );
  else if (!chosen.some(({ isTest }) => isTest)) notes.warn("ci runs no tests, because none were found");
  if (chosen.length === 1 && chosen[0] === own) return { tasks: chosen, workflows: {}, inCopy };
  // Rename the project's own `ci` task, or `nixfied ci` would run it instead of the workflow.
  if (own !== undefined) own.id = "task.own:ci";
  return {
    tasks: chosen,
    workflows:
      chosen.length === 0 ? {} : { "workflow.ci.full": workflowOf(chosen, ofJobs.length > 0, inCopy.length > 0) },
    inCopy,
  };
}
