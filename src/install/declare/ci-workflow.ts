import { hasTests } from "../ci/choose-job.js";
import { someOf } from "../../model/names.js";
import { bodyOf } from "../recipes/recipe.js";
import { copyReasonOf, Risk } from "../safety/verdict.js";
import { addApplications } from "./applications.js";
import { addPieces, requireJobApplications } from "./ci-from-job.js";
import { ciFromRecipes } from "./ci-from-recipes.js";
import { addDevApplications } from "./dev-applications.js";
import { requireDialledApplication } from "./dialled-application.js";
import { commitFor, copyCausesOf, installHooksFor, keepOutOfCheckout, type CopyCause } from "./in-a-copy.js";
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
  const names = tasks.map((task, at) =>
    tasks.findIndex((other) => unitName(other) === unitName(task)) === at ? unitName(task) : task.id,
  );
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

/** Adds the project's tasks and applications, and makes `ci` of its CI job, or else of its recipes. */
export function addTasksAndCi(project: Project, builtInCommands: string[]): Ci {
  const { repository, job, tasks } = project;
  const { notes } = repository;
  const recipeTasks = addRecipeTasks(project, builtInCommands);
  const oneShots = addOneShots(project);
  const ofJob =
    job !== undefined && hasTests(job) ? addPieces(project, job.pieces, job.job.file, Risk.unsure) : undefined;
  addApplications(project, oneShots);
  const migrations = migrationsOf(project, oneShots, recipeTasks);
  const applicationTests = requireDialledApplication(project, recipeTasks, migrations);
  for (const { task, recipe } of recipeTasks.filter((one) => one.task.isTest && one.task.services.length > 0)) {
    task.needs = migrations.filter(({ id }) => !bodyOf(recipe).includes(id.slice("task.".length)));
    // If none of the CI job's steps could be used, its variables are still likely to be what the tests need.
    const env = ofJob === undefined ? job?.job.steps.at(-1)?.env : undefined;
    if (env !== undefined) task.variables = env;
  }

  let chosen: DraftTask[];
  if (job !== undefined && ofJob !== undefined) {
    requireJobApplications(project, job, ofJob);
    const ofContainers = [...oneShots].flatMap(([container, task]) => (job.containers.includes(container) ? task : []));
    for (const task of ofContainers) task.copyReason = task.verdict && copyReasonOf(task.verdict, Risk.unsure);
    const commit = commitFor(project, ofJob);
    const work = [...ofContainers, ...ofJob];
    const isInCopy = copyCausesOf([...commit, ...work]).length > 0;
    chosen = [...commit, ...(isInCopy ? installHooksFor(project, job.job) : []), ...work];
    notes.found.add(`in ${job.job.file}, job ${job.job.name}: the steps of ci: ${someOf(chosen.map(unitName))}`);
    if (job.job.choices?.length)
      notes.guessed.add(`of the matrix of job ${job.job.name}, ci runs only ${someOf(job.job.choices)}`);
  } else {
    chosen = ciFromRecipes(project, recipeTasks, applicationTests);
    if (!chosen.some(({ isTest }) => isTest)) chosen.push(...[...oneShots.values()].filter(({ isTest }) => isTest));
    const needed = [...new Set(chosen.flatMap(({ needs }) => needs))];
    if (chosen.length > 0) notes.guessed.add(`ci runs ${someOf([...needed, ...chosen].map(unitName))}`);
  }

  keepOutOfCheckout(project, chosen);
  const inCopy = copyCausesOf(chosen);
  // This comes after `ci` is settled, which it must not change.
  addDevApplications(project, migrations);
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
      chosen.length === 0 ? {} : { "workflow.ci.full": workflowOf(chosen, ofJob !== undefined, inCopy.length > 0) },
    inCopy,
  };
}
