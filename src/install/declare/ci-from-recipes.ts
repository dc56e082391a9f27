import { bodyOf } from "../recipes/recipe.js";
import { Risk, riskOf } from "../safety/verdict.js";
import { commandsIn } from "../shell/syntax.js";
import { obstaclesOf } from "../steps/pieces.js";
import { addPieces } from "./ci-from-job.js";
import type { Project } from "./project.js";
import type { RecipeTask } from "./recipe-tasks.js";
import type { DraftTask } from "./task-list.js";

/** The recipes that `ci` runs before its tests: from each row, the first that exists. */
const CHECKS = [
  ["build"],
  ["format:check", "fmt:check"],
  ["lint"],
  ["typecheck", "type-check", "check-types", "check:types"],
  ["check"],
];
const PARTIAL_TESTS = /^(tests?[:_-](unit|integration)|(unit|integration)[:_-]tests?)$/;

/** Returns the program that a package.json script starts, if it is missing although the packages are installed. */
function missingProgram({ repository, machine }: Project, { recipe }: RecipeTask): string | undefined {
  const [program = ""] = commandsIn(bodyOf(recipe))[0] ?? [];
  const folders = repository.levels
    .map((level) => `${level}/node_modules/.bin`)
    .filter((folder) => repository.has(folder));
  const startsWithProgram =
    recipe.runner === "script" &&
    /^[a-z][\w-]+$/.test(program) &&
    bodyOf(recipe).startsWith(program) &&
    !/^(cd|export|set|exit|if|for|npm|pnpm|yarn|bun)$/.test(program);
  const isThere = machine.hasProgram(program) || folders.some((folder) => repository.has(`${folder}/${program}`));
  return startsWithProgram && folders.length > 0 && !isThere ? program : undefined;
}

function chosenRecipes(all: RecipeTask[], applicationTests: RecipeTask[]): RecipeTask[] {
  const first = (names: string[]): RecipeTask[] =>
    names.flatMap((name) => all.find(({ recipe }) => recipe.name === name) ?? []).slice(0, 1);
  const whole = first(["ci"]);
  if (whole.length > 0) return whole;
  // A `test` recipe of make, just or task is taken to cover the whole project. It is added beside the `test` script
  // unless it calls a package manager, in which case it probably runs that script.
  const named = all.filter(({ recipe }) => recipe.name === "test");
  const general = named.find(({ recipe, pieces }) => /^(make|just|task)$/.test(recipe.runner) && pieces.length > 0);
  const ofLanguages = named.filter(({ recipe }) => !/^(script|make|just|task)$/.test(recipe.runner));
  const own = [
    ...first(["test:ci", "test"]),
    ...(general && !/\b(npm|pnpm|yarn|bun) /.test(bodyOf(general.recipe)) ? [general] : []),
  ];
  const partial = all.filter(({ recipe }) => PARTIAL_TESTS.test(recipe.name));
  const endToEnd = applicationTests.filter(({ recipe }) => !/watch|debug|ui|docker/.test(recipe.name)).slice(0, 1);
  return [
    ...new Set([
      ...CHECKS.flatMap(first),
      ...(own.length > 0 ? own : [...partial, ...first(["tests"])]),
      ...ofLanguages,
      ...endToEnd,
    ]),
  ];
}

/**
 * Chooses the tasks of `ci` from the project's recipes. If a recipe has commands that must not run in `ci`, its other
 * commands become tasks of their own, as long as they still do its testing, checking or building.
 */
export function ciFromRecipes(project: Project, all: RecipeTask[], applicationTests: RecipeTask[]): DraftTask[] {
  const { notes } = project.repository;
  return chosenRecipes(all, applicationTests).flatMap((chosen) => {
    const { recipe, task, canRunUnchanged, pieces, skipped } = chosen;
    const missing = task.isTest ? undefined : missingProgram(project, chosen);
    const leaveOut = (name: string, reason: string): void =>
      notes.leaveOut({ kind: "script", file: recipe.file, job: null, name, reason });
    if (missing !== undefined) {
      leaveOut(recipe.name, `it starts ${missing}, which is not installed`);
      return [];
    }
    const isLost =
      obstaclesOf(chosen).length > 0 &&
      !pieces.some(({ kind }) => kind === chosen.kind && /test|check|build/.test(kind));
    for (const { name, reason } of skipped) leaveOut(isLost ? recipe.name : `${recipe.name}'s ${name}`, reason);
    if (isLost) return [];
    // The recipe's own task is used if nothing in it acts outside a copy, even if it only prints.
    if (canRunUnchanged || task.verdict === undefined || riskOf(task.verdict) < Risk.outside) return task;
    const parts = addPieces(project, pieces, recipe.file, Risk.changes);
    for (const part of parts)
      Object.assign(part, { needs: task.needs, services: [...new Set([...part.services, ...task.services])] });
    return parts;
  });
}
