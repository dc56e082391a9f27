// A script gets a task only if there is a reason to run it through Nixfied.
import { someOf } from "../../model/names.js";
import { bodyOf } from "../recipes/recipe.js";
import { namePart } from "../steps/kinds.js";
import { isApplication } from "./applications.js";
import { CHECKS } from "./ci-from-recipes.js";
import type { Project } from "./project.js";
import type { RecipeTask } from "./recipe-tasks.js";
import type { DraftTask } from "./task-list.js";

/** The names that are also standard commands, such as `nixfied format`. */
const STANDARD = /^(build|check|ci|dev|format|test)$/;
/** A variant of a test script that waits for a person, or that rewrites the expected results. */
const FOR_A_PERSON = namePart("watch|debug|ui|open|headed|update|report|codegen|studio");
const STARTS_CONTAINERS = /\b(docker|podman)[ -](compose|run|build|exec)\b/;

function isWorthATask({ recipe, task }: RecipeTask): boolean {
  if (STANDARD.test(recipe.name) || CHECKS.flat().includes(recipe.name)) return true;
  if (STARTS_CONTAINERS.test(bodyOf(recipe)) || /(^|[:_-])prod(uction)?$/.test(recipe.name)) return false;
  return task.isTest ? !FOR_A_PERSON.test(recipe.name) : task.services.length > 0 || recipe.name === "start";
}

/** Takes away the tasks of the scripts that need no slot and that nothing else uses. `used` are those of `ci`. */
export function dropNeedlessTasks(project: Project, recipeTasks: RecipeTask[], used: DraftTask[]): void {
  const { tasks, services, repository } = project;
  const needless = new Set(recipeTasks.filter((one) => !isWorthATask(one)).map(({ task }) => task));
  const kept = new Set([
    ...tasks.all.filter((task) => !needless.has(task)),
    ...used,
    ...services.filter(isApplication).flatMap(({ after }) => after),
  ]);
  for (const { needs } of kept) for (const need of needs) kept.add(need);
  tasks.keepOnly(kept);
  const written = recipeTasks.filter(({ recipe }) => /^(script|make|just|task)$/.test(recipe.runner));
  for (const file of new Set(written.map(({ recipe }) => recipe.file))) {
    const own = written.filter(({ recipe }) => recipe.file === file);
    const names = (list: RecipeTask[]): string =>
      someOf(
        list.map(({ recipe }) => recipe.name),
        5,
      );
    const dropped = own.filter(({ task }) => needless.has(task) && !kept.has(task));
    const taken = own.filter((one) => !dropped.includes(one));
    const rest = dropped.length === 0 ? "" : `no task is written for ${names(dropped)}, which you run as before`;
    repository.notes.found.add(`in ${file}: ${[names(taken), rest].filter(Boolean).join("; ")}`);
    const shared = taken.filter(({ recipe }) => /\bdocker[ -]compose\b/.test(bodyOf(recipe)));
    if (shared.length > 0)
      repository.notes.warn(file, names(shared), "calls Docker Compose, whose containers all slots share");
    for (const { recipe, task } of taken.filter(
      ({ task: { id } }) => project.request.builtInCommands.includes(id.slice(5)) || id.includes("svc::"),
    ))
      repository.notes.warn(
        file,
        recipe.name,
        `a built-in command has this name, so run it as \`nixfied run-task ${task.id}\``,
      );
  }
}
