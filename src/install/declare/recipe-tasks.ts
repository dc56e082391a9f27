import { someOf } from "../../model/names.js";
import { usualTests, workspaceTests } from "../recipes/languages.js";
import { isImplicit } from "../recipes/package-json.js";
import { bodyOf, type Recipe } from "../recipes/recipe.js";
import { Risk } from "../safety/verdict.js";
import { isWork, namePart, TEST_NAME, type Kind } from "../steps/kinds.js";
import { readStep, type Reading } from "../steps/pieces.js";
import { judgeStep, plainStep } from "../steps/step.js";
import type { Project } from "./project.js";
import type { DraftTask } from "./task-list.js";

const USES_SERVICES = namePart("ci|dev|start|serve|server|run|worker|db|database|prisma|migrat\\w*|seed");
const IS_A_CHECK = namePart("lint|format|fmt|types?|typecheck|build");

/** A recipe with its task. */
export interface RecipeTask extends Reading {
  recipe: Recipe;
  task: DraftTask;
  kind: Kind | undefined;
  /** True if `ci` can call the recipe as it is, with no command left out. */
  canRunUnchanged: boolean;
}

function skipReasonOf(recipe: Recipe): string | undefined {
  const { name } = recipe;
  const body = bodyOf(recipe);
  if (/^-|[\x00-\x1f]|\p{Cs}/u.test(name)) return "its name cannot be passed to its runner";
  if (body.includes("no test specified")) return "it is npm's placeholder";
  return /(^|[\s;&|(])nixfied(\s|$)/.test(body) ? "it calls nixfied itself" : undefined;
}

function addTask({ recipes, tasks, servers, testServers }: Project, recipe: Recipe, isGuessed: boolean): RecipeTask {
  const { name, call, separator, runner, summary } = recipe;
  const reading = readStep(recipes, plainStep(call));
  const verdict = judgeStep(recipes, plainStep(call));
  // A recipe was written for a developer's checkout. So only what is known to change files counts against it.
  const copyReason = verdict.findings.find(({ risk }) => risk === Risk.changes)?.reason;
  const [only, ...others] = reading.pieces;
  const canRunUnchanged = isGuessed || (only?.script === call && others.length === 0);
  const kinds = reading.pieces.filter(isWork).map(({ kind }) => kind);
  const kind = kinds.includes("test") ? "test" : kinds[0];
  const isTest = isGuessed || name === "ci" || kind === "test" || (TEST_NAME.test(name) && !IS_A_CHECK.test(name));
  const usesServices = kind === "migrate" || (USES_SERVICES.test(name) && !IS_A_CHECK.test(name));
  const task = tasks.add([name, `${runner}:${name}`], {
    command: [call, separator ?? [], '"$@"'].flat().join(" "),
    summary: summary?.replace(/\p{Cc}/gu, " "),
    services: isTest ? [...testServers] : usesServices ? [...servers] : [],
    freshData: isTest,
    isTest,
    verdict,
    copyReason,
    // Other recipes, such as `format` or `clean`, are run by name for the very changes that they make.
    ephemeral: copyReason !== undefined && /^(ci|tests?|test:ci)$/.test(name),
  });
  return { ...reading, recipe, task, kind, canRunUnchanged };
}

/** Makes a task for each recipe. The task calls the recipe's runner, so the command itself stays where it is. */
export function addRecipeTasks(project: Project, builtInCommands: string[]): RecipeTask[] {
  const { repository, recipes, manifest } = project;
  const { notes } = repository;
  const all = recipes.in(".");
  const added = all.flatMap((recipe) => {
    const reason = isImplicit(recipe, all) ? "" : skipReasonOf(recipe);
    if (reason) notes.warn(recipe.file, recipe.name, `not carried over: ${reason}`);
    return reason === undefined ? addTask(project, recipe, false) : [];
  });
  for (const file of new Set(added.map(({ recipe }) => recipe.file))) {
    const own = added.filter(({ recipe }) => recipe.file === file);
    const names = (list: RecipeTask[]): string =>
      someOf(
        list.map(({ recipe }) => recipe.name),
        5,
      );
    notes.found.add(`in ${file}: ${names(own)}`);
    const shared = own.filter(({ recipe }) => /\bdocker[ -]compose\b/.test(bodyOf(recipe)));
    if (shared.length > 0) notes.warn(file, names(shared), "calls Docker Compose, whose containers all slots share");
    for (const { recipe, task } of own.filter(
      ({ task: { id } }) => builtInCommands.includes(id.slice(5)) || id.includes("svc::"),
    ))
      notes.warn(file, recipe.name, `a built-in command has this name, so run it as \`nixfied run-task ${task.id}\``);
  }

  const tests = added.filter(
    ({ recipe, canRunUnchanged, kind }) => recipe.name === "test" && (canRunUnchanged || kind === "test"),
  );
  const ofWorkspace = tests.length > 0 || manifest === undefined ? [] : workspaceTests(repository, manifest.manager);
  // A `test` script in package.json may cover only the front end. So another language's tests are still added, unless
  // the script runs them or another runner has a `test` recipe.
  const isCovered = ({ call }: Recipe): boolean =>
    tests.some(({ recipe }) => recipe.runner !== "script" || bodyOf(recipe).includes(call.split(" ")[0] as string));
  const guessed = [...ofWorkspace, ...usualTests(repository).filter((recipe) => !isCovered(recipe))];
  for (const { call, file } of guessed) notes.guessed.add(`the tests run with \`${call}\`, from ${file}`);
  return [...added, ...guessed.map((recipe) => addTask(project, recipe, true))];
}
