import { join } from "node:path";
import { shellQuote } from "../../model/shell-quote.js";
import type { Repository } from "../files/repository.js";
import { mappingOf, textOf, type Mapping } from "../files/user-files.js";
import type { Recipe } from "./recipe.js";

const MANAGER_FILES = Object.entries({
  "pnpm-lock.yaml": "pnpm",
  "pnpm-workspace.yaml": "pnpm",
  "yarn.lock": "yarn",
  "bun.lock": "bun",
  "bun.lockb": "bun",
  "package-lock.json": "npm",
});
const LIFECYCLE =
  /^((pre|post)?(install|uninstall|publish|version|prepare)|prepublishOnly|prepack|postpack|dependencies)$/;

export interface Package {
  name: string | undefined;
  manager: string;
  dependencies: string[];
}

export const dependenciesOf = ({ dependencies, devDependencies }: Mapping): string[] =>
  Object.keys({ ...mappingOf(dependencies), ...mappingOf(devDependencies) });

/** Detects the package manager from `packageManager` or a lock file, in the project or the folders above it. */
function managerOf(repository: Repository): string {
  for (const level of repository.levels) {
    const declared = /"packageManager"\s*:\s*"(npm|pnpm|yarn|bun)@/.exec(repository.peek(join(level, "package.json")));
    const found = declared?.[1] ?? MANAGER_FILES.find(([file]) => repository.has(join(level, file)))?.[1];
    if (found !== undefined) return found;
  }
  return "npm";
}

export function readPackage(repository: Repository): Package | undefined {
  const manifest = repository.json("package.json");
  return (
    manifest && { name: textOf(manifest.name), manager: managerOf(repository), dependencies: dependenciesOf(manifest) }
  );
}

/** Whether a script is only a comment, such as `"//"`, or a hook that the package manager runs, such as `pretest`. */
export function isImplicit({ name, runner }: Recipe, recipes: Recipe[]): boolean {
  const hooked = /^(?:pre|post)(.+)/.exec(name)?.[1];
  const isHook = recipes.some((other) => other.runner === runner && other.name === hooked);
  return runner === "script" && (/^(\/\/|#|$)/.test(name) || LIFECYCLE.test(name) || isHook);
}

export function packageScripts(repository: Repository, folder: string): Recipe[] {
  const file = join(folder, "package.json");
  const entries = Object.entries(mappingOf(repository.json(file)?.scripts));
  const scripts = new Map(entries.filter((entry): entry is [string, string] => typeof entry[1] === "string"));
  const manager = managerOf(repository);
  const hook = (name: string): string[] => (scripts.has(name) ? [`${manager} run ${shellQuote(name)}`] : []);
  return Array.from(scripts, ([name, script]) => ({
    name,
    file,
    runner: "script",
    call: `${manager} run ${shellQuote(name)}`,
    separator: manager === "npm" ? "--" : undefined,
    lines: [...hook(`pre${name}`), script, ...hook(`post${name}`)],
    mainLine: hook(`pre${name}`).length,
    worksWithoutRunner: !script.includes("npm_"),
  }));
}
