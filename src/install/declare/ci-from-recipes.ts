import { basename, dirname } from "node:path";
import type { Notes } from "../files/notes.js";
import { bodyOf, GIVEN } from "../recipes/recipe.js";
import { Risk, riskOf } from "../safety/verdict.js";
import { commandsIn } from "../shell/syntax.js";
import { kindOf, TEST_NAME } from "../steps/kinds.js";
import { obstaclesOf } from "../steps/pieces.js";
import { addPieces } from "./job-tasks.js";
import type { Project } from "./project.js";
import type { RecipeTask } from "./recipe-tasks.js";
import type { DraftTask } from "./task-list.js";

/** The recipes that `ci` runs before its tests: from each row, the first that exists. */
export const CHECKS = [
  ["build"],
  ["format:check", "fmt:check"],
  ["lint"],
  ["typecheck", "type-check", "check-types", "check:types"],
  ["check"],
];
const IS_A_VARIANT = /watch|debug|cov|[:_-](ui|open|headed|update|report|ci)$|^test$/;
const MANIFEST_OF_A_PART =
  /^(?!examples?\/|docs\/)((apps|packages|services)\/)?[\w-]+\/(package\.json|pyproject\.toml|manage\.py|go\.mod|Gemfile|mix\.exs|composer\.json|Cargo\.toml)$/;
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

function noteChoice(notes: Notes, candidates: RecipeTask[]): void {
  const [taken, ...others] = candidates.map(({ recipe }) => recipe.call);
  notes.guess(`the tests run with \`${taken}\`; to use \`${others.join("` or `")}\`, pass --test-command`, "ci");
  const choices = candidates.map(({ recipe }) => ({ name: recipe.call, value: recipe.call }));
  notes.ask({ flag: "test-command", question: "Which command runs the tests?", choices });
}

/** Lists the test scripts that `ci` does not call, and that are no mere variant of one that it calls. */
function noteOtherTests({ repository }: Project, all: RecipeTask[], chosen: RecipeTask[]): void {
  const called = chosen.flatMap(({ task }) => task.verdict?.commands ?? []).map((words) => words.join(" "));
  const isRun = ({ task }: RecipeTask): boolean =>
    (task.verdict?.commands ?? [])
      .filter((words) => kindOf(words) === "test")
      .slice(-1)
      .some((words) => called.includes(words.join(" ")));
  for (const { recipe } of all.filter((one) => one.task.isTest && !chosen.includes(one) && !isRun(one))) {
    const { name, file } = recipe;
    const reason = "no CI job says that a change must pass it";
    if (!IS_A_VARIANT.test(name))
      repository.notes.leaveOut({ kind: "script", file, job: null, name, reason, does: "test" });
  }
}

/** Lists the folders with tests and a manifest of their own, such as a Python API in a workspace of Node packages. */
function noteUntestedParts({ repository }: Project, chosen: RecipeTask[]): void {
  const text = chosen.map(({ recipe }) => `${recipe.call}\n${bodyOf(recipe)}`).join("\n");
  const files = repository.files.filter((file) => MANIFEST_OF_A_PART.test(file) && !repository.has(basename(file)));
  for (const [name, file] of new Map(files.map((one) => [dirname(one), one]))) {
    const hasTests = repository.files.some(
      (one) => one.startsWith(`${name}/`) && TEST_NAME.test(one.slice(name.length)),
    );
    const reason = "no script at the project's root runs this folder's tests";
    if (hasTests && !text.includes(name))
      repository.notes.leaveOut({ kind: "script", file, job: null, name, reason, does: "test" });
  }
}

function chosenRecipes({ repository }: Project, all: RecipeTask[], applicationTests: RecipeTask[]): RecipeTask[] {
  const first = (names: string[]): RecipeTask[] =>
    names.flatMap((name) => all.find(({ recipe }) => recipe.name === name) ?? []).slice(0, 1);
  const given = all.filter(({ recipe }) => recipe.runner === GIVEN);
  if (given.length > 0) return [...CHECKS.flatMap(first), ...given];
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
  const [taken, ...passedOver] = [
    ...own.slice(0, 1),
    ...named.filter((one) => !own.includes(one) && !ofLanguages.includes(one)),
  ];
  if (taken !== undefined && passedOver.length > 0) noteChoice(repository.notes, [taken, ...passedOver]);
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
  const wanted = chosenRecipes(project, all, applicationTests);
  noteOtherTests(project, all, wanted);
  noteUntestedParts(project, wanted);
  return wanted.flatMap((chosen) => {
    const { recipe, task, canRunUnchanged, pieces, skipped } = chosen;
    const missing = task.isTest ? undefined : missingProgram(project, chosen);
    const leaveOut = (name: string, reason: string): void =>
      notes.leaveOut({
        kind: "script",
        file: recipe.file,
        job: null,
        name,
        reason,
        does: task.isTest ? "test" : "check",
      });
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
    const parts = addPieces(project, pieces, {
      file: recipe.file,
      servers: project.testServers,
      copyRisk: Risk.changes,
    });
    for (const part of parts)
      Object.assign(part, { needs: task.needs, services: [...new Set([...part.services, ...task.services])] });
    return parts;
  });
}
