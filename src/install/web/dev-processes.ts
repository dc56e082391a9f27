import { dirname } from "node:path";
import { bodyOf, type Recipe } from "../recipes/recipe.js";
import type { Recipes } from "../recipes/recipes.js";
import { commandsIn } from "../shell/syntax.js";
import { inlineScript, splitWords } from "../shell/words.js";

/** A script that keeps running during development, such as a server or a watcher of style sheets. */
export interface DevProcess {
  script: string;
  folder: string;
  /** The script of package.json that `script` calls, if that is all it does. */
  recipe?: Recipe;
}

/** A simple command, with the folder in which it runs. */
export interface Placed {
  words: string[];
  folder: string;
}

const MAX_DEPTH = 5;
/** The names of the script that starts a project for development, the likeliest first. */
const DEV_SCRIPTS = ["dev", "start:dev", "develop", "serve", "start"];
/** The same, for a target of make, just or Task. */
const DEV_TARGETS = ["dev", "run", "serve", "server", "runserver", "start", "watch"];
const SIDE_BY_SIDE = /^(concurrently|run-p|npm-run-all (-p|--parallel)(?!.* (-s|--seq|--serial)))( |$)/;
/** Matches the commands that run a script in every package of a workspace. */
const IN_EVERY_PACKAGE =
  /^((npx|pnpm|yarn|bunx) )?(turbo|lerna|nx run-many)( |$)|^yarn workspaces |^(npm|pnpm|bun) (.* )?(-r|--recursive|--workspaces|-ws|--parallel)( |$)/;

export const processOf = (recipe: Recipe): DevProcess => ({
  script: recipe.call,
  folder: dirname(recipe.file),
  recipe,
});

/** A folder's scripts that may start it for development, the likeliest first. */
export function devScriptsIn(recipes: Recipes, folder: string): Recipe[] {
  const scripts = recipes.in(folder).filter(({ runner }) => runner === "script");
  return DEV_SCRIPTS.flatMap((wanted) => scripts.find(({ name }) => name === wanted) ?? []);
}

/** The targets at the project's root that may start it for development, the likeliest first. */
export function devTargetsIn(recipes: Recipes): Recipe[] {
  const targets = recipes.in(".").filter(({ runner }) => runner !== "script");
  return DEV_TARGETS.flatMap((wanted) => targets.filter(({ name }) => name === wanted));
}

export const runsInEveryPackage = (recipe: Recipe): boolean =>
  commandsIn(bodyOf(recipe)).some((words) => IN_EVERY_PACKAGE.test(words.join(" ")));

/** Every simple command that a script runs, also through the project's other scripts. */
export function commandsRunBy(recipes: Recipes, { script, folder }: DevProcess, depth = 0): Placed[] {
  let current = folder;
  return commandsIn(script).flatMap((words) => {
    if (words[0] === "cd") current = recipes.repository.path(current, words[1] ?? ".");
    const inline = inlineScript(words);
    const calls = inline === undefined ? recipes.calledBy(words, current) : [{ lines: [inline], folder: current }];
    if (calls === undefined || depth >= MAX_DEPTH) return { words, folder: current };
    return calls.flatMap(({ lines, folder: inner }) =>
      lines.flatMap((line) => commandsRunBy(recipes, { script: line, folder: inner }, depth + 1)),
    );
  });
}

/** The words of a script that is one command and nothing else. */
function onlyCommandOf(script: string): string[] | undefined {
  const words = splitWords(script.replace(/^(npx|pnpm|yarn) (?=concurrently )/, ""));
  return commandsIn(script).length === 1 && !/[$`<>]/.test(script) ? words : undefined;
}

/** Reads a line such as `npm run api`, `cd api && npm run dev` or `npm --prefix api run dev` as the script that it calls. */
function processOfLine(recipes: Recipes, line: string, from: string): DevProcess {
  const [, name, target] = /^nx run ([\w@/-]+):([\w:-]+)$/.exec(line) ?? [];
  const [ofNx, ...more] = name === undefined ? [] : recipes.packagesNamed([name]);
  const targetRecipe = ofNx && more.length === 0 && recipes.in(ofNx).find((one) => one.name === target);
  if (targetRecipe) return processOf(targetRecipe);
  const [, moved, rest = line] = /^cd +([\w./-]+) *&& *(.+)/.exec(line) ?? [];
  const [flag = "", prefixed] =
    / (?:--prefix|--cwd|--dir|-C)[ =]([\w./-]+)/.exec(/^(npm|pnpm|yarn) /.test(rest) ? rest : "") ?? [];
  const folder = recipes.repository.path(from, moved ?? ".", prefixed ?? ".");
  const script = rest.replace(flag, "");
  const [call, ...others] = recipes.calledBy(onlyCommandOf(script) ?? [], folder) ?? [];
  const recipe =
    call && others.length === 0 && /^(npm|pnpm|yarn|bun) /.test(script)
      ? recipes.in(call.folder).find((one) => one.runner === "script" && bodyOf(one) === call.lines.join("\n"))
      : undefined;
  return recipe === undefined ? { script, folder } : processOf(recipe);
}

/**
 * Takes a script apart into the processes that it runs side by side, so that each can have a port of its own. A script
 * that does anything more, or has a hook, stays whole.
 */
export function processesOf(recipes: Recipes, process: DevProcess, depth = 0): DevProcess[] {
  const [line, ...hooks] = process.recipe?.lines ?? [];
  if (line === undefined || hooks.length > 0 || depth >= MAX_DEPTH) return [process];
  const words = onlyCommandOf(line) ?? [];
  const isSideBySide = SIDE_BY_SIDE.test(words.join(" "));
  const lines = isSideBySide ? (recipes.calledBy(words, process.folder)?.[0]?.lines ?? []) : [line];
  const inner = lines.map((one) => processOfLine(recipes, one, process.folder));
  if (!isSideBySide && inner[0]?.recipe === undefined) return [process];
  return inner.flatMap((one) => processesOf(recipes, one, depth + 1));
}
