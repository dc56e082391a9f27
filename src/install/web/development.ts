// Finds what a developer runs to see the application in a browser.
import { dirname, join } from "node:path";
import { mappingOf } from "../files/user-files.js";
import type { Repository } from "../files/repository.js";
import { readProcfile } from "../recipes/procfile.js";
import { pythonRunnerIn } from "../recipes/python.js";
import { bodyOf, type Recipe } from "../recipes/recipe.js";
import type { Recipes } from "../recipes/recipes.js";
import { factsOf } from "../safety/programs.js";
import { flagValues, splitWords } from "../shell/words.js";
import {
  commandsRunBy,
  devScriptsIn,
  devTargetsIn,
  processesOf,
  processOf,
  runsInEveryPackage,
} from "./dev-processes.js";
import { asServer, withServers, type ServingProcess } from "./dev-servers.js";
import { FRAMEWORKS, shows } from "./frameworks.js";
import { viteConfigIn } from "./hot-reload.js";

export interface Development {
  processes: ServingProcess[];
  /** The script at the project's root whose work these processes do. */
  replaced: Recipe | undefined;
  /** True if the user, or a target such as `make run`, says how to start all of the application. */
  isComplete?: boolean;
}

/** The folders in which a repository without a script at its root keeps the parts of its application. */
const PART_FOLDER = /^(apps\/[^/]+|src|app|api|server|backend|web|ui|client|frontend)$/;
const NOT_A_PART = /(^|\/)(examples?|fixtures|templates?|playgrounds?|demos?|tests?|e2e|benchmarks?|storybook)(\/|$)/;

/** Whether a package is made to be imported by others. Its `dev` script then serves a demonstration at most. */
function isLibrary(repository: Repository, folder: string): boolean {
  const manifest = repository.json(join(folder, "package.json")) ?? {};
  const hasPeers = Object.keys(mappingOf(manifest.peerDependencies)).some((name) => name !== "typescript");
  const isImported = hasPeers || ["exports", "types", "typings"].some((key) => key in manifest);
  const isPublished = manifest.private !== true && (isImported || ("files" in manifest && "main" in manifest));
  return isPublished || /\blib\s*:\s*\{/.test(viteConfigIn(repository, folder));
}

/** The processes of the first of a folder's scripts that serves pages. */
function ofScripts(recipes: Recipes, folder: string): Development {
  const { repository } = recipes;
  const scripts = devScriptsIn(recipes, folder);
  // Beside a `dev` script, `start` runs what was built, and is no way to develop.
  for (const recipe of scripts[0]?.name === "dev" ? scripts.slice(0, 1) : scripts) {
    const processes = processesOf(recipes, processOf(recipe)).map((one) => withServers(recipes, one));
    const servers = processes.flatMap((one) => one.servers);
    if (servers.some(({ command }) => !isLibrary(repository, command.folder))) return { processes, replaced: recipe };
    if (servers.length > 0)
      repository.notes.guess(`${recipe.file} is a library's, so its script ${recipe.name} is no service`);
  }
  return { processes: [], replaced: undefined };
}

/** Puts a command of a folder's Python project into that project's environment. */
export const inEnvironment = (repository: Repository, folder: string, command: string): string =>
  (command.startsWith("python") ? pythonRunnerIn(repository, folder) : "") + command;

/** The servers of frameworks such as Django, which have a command of their own and need no script. */
function ofFrameworks(recipes: Recipes, folder: string): ServingProcess[] {
  const { repository } = recipes;
  const rows = FRAMEWORKS.filter(({ start }) => start && shows(repository, folder, start));
  return rows
    .filter((row) => rows.find(({ name }) => name === row.name) === row)
    .map(({ start }) =>
      withServers(recipes, { script: inEnvironment(repository, folder, start?.command ?? ""), folder }),
    )
    .filter(({ servers }) => servers.length > 0);
}

/** The targets such as `make run` that start a server on this machine. */
function ofTargets(recipes: Recipes): ServingProcess[] {
  const usesContainers = (process: ServingProcess): boolean =>
    commandsRunBy(recipes, process).some((one) => factsOf(one.words)?.does === "containers");
  // A Procfile's `web` shows that there is a server, even if the target's program is not known.
  const isServed = readProcfile(recipes.repository).some(({ name, file }) => name === "web" && file === "Procfile");
  const all = devTargetsIn(recipes).map((recipe) => withServers(recipes, processOf(recipe)));
  const known = all.filter(({ servers }) => servers.length > 0);
  const [unknown] = all.filter((process) => isServed && !usesContainers(process));
  return known.length > 0 || unknown === undefined ? known : [asServer(recipes, unknown)];
}

/** The packages of a workspace that its `dev` script runs: those of its `--filter`, or else all. */
function packagesOf(recipes: Recipes, script: Recipe, folders: string[]): string[] {
  const named = recipes.packagesNamed(flagValues(splitWords(bodyOf(script)), "--filter", "-F", "--scope"));
  return folders.filter((folder) => named.includes(folder));
}

/** What the package scripts start, and the servers of the frameworks that they do not. */
function ofProject(recipes: Recipes): Development {
  const { repository } = recipes;
  const [first] = devScriptsIn(recipes, ".");
  const isWorkspace = first !== undefined && runsInEveryPackage(first);
  const atRoot = isWorkspace ? { processes: [], replaced: first } : ofScripts(recipes, ".");
  const folders = [...new Set(repository.files.map(dirname))].filter(
    (folder) => folder !== "." && !NOT_A_PART.test(folder),
  );
  const parts = folders.filter((folder) => PART_FOLDER.test(folder));
  const hasOwnScript = atRoot.processes.length > 0 || (first?.name === "dev" && !isWorkspace);
  const packages = isWorkspace ? packagesOf(recipes, first, folders) : parts;
  const ofPackages = hasOwnScript ? [] : packages.flatMap((folder) => ofScripts(recipes, folder).processes);
  const scripted = [...atRoot.processes, ...ofPackages];
  const started = scripted.flatMap(({ servers }) => servers.map(({ framework }) => framework));
  // A folder that holds the root's entry point, or that is a Python package, is no application of its own.
  const entries = FRAMEWORKS.flatMap(({ start }) =>
    start && shows(repository, ".", start) ? dirname(start.file) : [],
  );
  const roots = parts.filter((folder) => !entries.includes(folder) && !repository.has(`${folder}/__init__.py`));
  const others = [".", ...roots]
    .flatMap((folder) => ofFrameworks(recipes, folder))
    .filter(({ servers }) => !started.includes(servers[0]?.framework));
  return { processes: [...others, ...scripted], replaced: scripted.length > 0 ? atRoot.replaced : undefined };
}

function ofGiven(recipes: Recipes, script: string): Development {
  const recipe = recipes.in(".").find(({ call }) => call === script || call.replace(" run ", " ") === script);
  const whole = recipe === undefined ? { script, folder: "." } : processOf(recipe);
  const processes = processesOf(recipes, whole).map((one) => withServers(recipes, one));
  const serves = processes.some(({ servers }) => servers.length > 0);
  return {
    processes: serves ? processes : [asServer(recipes, { ...whole, servers: [] })],
    replaced: recipe,
    isComplete: true,
  };
}

function noteChoice({ notes }: Repository, scripts: string[]): void {
  const [taken, ...others] = [...new Set(scripts)];
  if (others.length === 0) return;
  notes.guess(`the application starts with \`${taken}\`; to use \`${others.join("` or `")}\`, pass --dev-command`);
  const choices = [taken as string, ...others].map((name) => ({ name, value: name }));
  notes.ask({ flag: "dev-command", question: "Which command starts the application?", choices });
}

/** Finds what a developer runs to see the application in a browser. `given` is the command of `--dev-command`. */
export function findDevelopment(recipes: Recipes, given: string | undefined): Development {
  if (given !== undefined) return ofGiven(recipes, given);
  const usual = ofProject(recipes);
  const targets = ofTargets(recipes);
  const [target] = targets;
  if (target === undefined) return usual;
  const [server] = target.servers;
  const rival = usual.processes.find(
    ({ folder, servers: [other] }) =>
      other && folder === server?.command.folder && other.framework === server.framework,
  );
  // A package script, or a framework's own command, takes the slot's port where a target may not. Only for a program
  // that the project has written does a target know more, such as its flags.
  const keepsRival = rival !== undefined && (rival.recipe !== undefined || server?.framework?.code === undefined);
  const commandOf = (process: ServingProcess): string => process.servers[0]?.command.words.join(" ") ?? "";
  const candidates = keepsRival && rival.recipe === undefined ? [] : [...(keepsRival ? [rival] : []), ...targets];
  const distinct = candidates.filter(
    (one, at) => candidates.findIndex((other) => commandOf(other) === commandOf(one)) === at,
  );
  noteChoice(
    recipes.repository,
    distinct.map(({ script }) => script),
  );
  const isGuessed = server?.framework === undefined && server?.command.words.join(" ") === target.script;
  if (keepsRival || (isGuessed && usual.processes.length > 0)) return { ...usual, isComplete: true };
  const started = target.servers.map(({ command }) => command.words.join(" "));
  const others = usual.processes.filter((one) => one !== rival && !started.includes(commandOf(one)));
  return { processes: [target, ...others], replaced: usual.replaced ?? target.recipe, isComplete: true };
}
