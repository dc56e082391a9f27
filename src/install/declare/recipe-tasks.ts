import { testRecipe, usualTests, workspaceTests } from "../recipes/languages.js";
import { isImplicit } from "../recipes/package-json.js";
import { bodyOf, GIVEN, type Recipe } from "../recipes/recipe.js";
import { Risk } from "../safety/verdict.js";
import { isWork, namePart, TEST_NAME, type Kind } from "../steps/kinds.js";
import { readStep, type Reading } from "../steps/pieces.js";
import { judgeStep, plainStep } from "../steps/step.js";
import type { Project } from "./project.js";
import type { DraftTask } from "./task-list.js";

const USES_SERVICES = namePart("ci|dev|start|serve|server|run|worker|console|db|database|prisma|migrat\\w*|seed");
const NAMES_A_SERVER = /\b(psql|mysql|redis-cli|mongosh|DATABASE_URL|REDIS_URL)\b/;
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
  const usesServices =
    kind === "migrate" || NAMES_A_SERVER.test(bodyOf(recipe)) || (USES_SERVICES.test(name) && !IS_A_CHECK.test(name));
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
export function addRecipeTasks(project: Project): RecipeTask[] {
  const { repository, recipes, manifest } = project;
  const { notes } = repository;
  const all = recipes.in(".");
  const added = all.flatMap((recipe) => {
    const reason = isImplicit(recipe, all) ? "" : skipReasonOf(recipe);
    if (reason) notes.warn(recipe.file, recipe.name, `not carried over: ${reason}`);
    return reason === undefined ? addTask(project, recipe, false) : [];
  });
  const given = project.request["test-command"];
  if (given !== undefined) {
    const own = added.find(({ recipe }) => recipe.call === given);
    const chosen = own ?? addTask(project, testRecipe(GIVEN, "--test-command", given), true);
    return [...added.filter((one) => one !== own), { ...chosen, recipe: { ...chosen.recipe, runner: GIVEN } }];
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
  const ofGuesses = guessed.map((recipe) => addTask(project, recipe, true));
  for (const { recipe, task } of ofGuesses)
    notes.guess(`the tests run with \`${recipe.call}\`, from ${recipe.file}`, task);
  return [...added, ...ofGuesses];
}
