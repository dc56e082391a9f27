// Some runners have rules of their own for which scripts they run, and those rules are not read. So every script that
// their arguments name is taken to run.
import { join } from "node:path";
import { mappingOf, textsOf } from "../files/user-files.js";
import type { Call, Recipes } from "./recipes.js";

const WORKSPACE_RUNNER = /^(turbo|lerna|nx|npm|pnpm|yarn|bun)$/;

/** The lines of the scripts of composer.json that have these names. `@name` calls another script, and `@php` is PHP. */
function composerLines({ repository }: Recipes, names: string[], folder: string): string[] {
  const scripts = mappingOf(repository.json(join(folder, "composer.json"))?.scripts);
  return names
    .flatMap((name) => (Object.hasOwn(scripts, name) ? textsOf(scripts[name]) : []))
    .map((line) => line.replace(/^@(?=php |composer )/, "").replace(/^@/, "composer "));
}

/** The scripts that a command such as `turbo run test`, `yarn workspace api test` or `composer test` may run. */
export function scriptsMaybeCalledBy(recipes: Recipes, [program = "", ...args]: string[], folder: string): Call[] {
  const names = args.flatMap((word) => [word, ...word.split(/[=,#]/)]);
  if (program === "composer")
    return [{ lines: composerLines(recipes, names, folder), folder, worksWithoutRunner: false }];
  if (!WORKSPACE_RUNNER.test(program)) return [];
  const chosen = program === "yarn" && args[0] === "workspace" ? args.slice(1, 2) : [];
  return recipes.packagesNamed(chosen).flatMap((inside) =>
    recipes
      .in(inside)
      .filter(({ runner, name }) => runner === "script" && names.includes(name))
      .map(({ lines }) => ({ lines, folder: inside, worksWithoutRunner: false })),
  );
}
