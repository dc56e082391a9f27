import { dirname, join } from "node:path";
import { isPort } from "../containers/container.js";
import { developmentValues } from "../files/env-files.js";
import { mappingOf } from "../files/user-files.js";
import type { Repository } from "../files/repository.js";
import { pythonRunnerIn } from "../recipes/languages.js";
import { dependenciesOf } from "../recipes/package-json.js";
import { bodyOf, type Recipe } from "../recipes/recipe.js";
import type { Recipes } from "../recipes/recipes.js";
import {
  commandsRunBy,
  devScriptsIn,
  processesOf,
  processOf,
  runsInEveryPackage,
  type DevProcess,
  type Placed,
} from "./dev-processes.js";
import { FRAMEWORKS, frameworkOf, shows, type Framework } from "./frameworks.js";
import { hotReloadIn, viteConfigIn, type HotReload } from "./hot-reload.js";
import { nodeServerOf, PORT_VARIABLE } from "./node-servers.js";

/** A command that serves the project's pages during development. */
export interface DevServer {
  command: Placed;
  /** Undefined for the project's own JavaScript, as with Express. */
  framework: Framework | undefined;
  /** The port on which it listens when the developer starts it by hand. */
  port: number;
  /** The variable from which it takes its port, if that is not PORT. */
  variable: string | undefined;
  /** True if its code or configuration leaves no way to choose another port. */
  isFixed: boolean;
  hotReload: HotReload | undefined;
}

/** A process with the servers that it starts. A watcher has none. */
export interface ServingProcess extends DevProcess {
  servers: DevServer[];
}

export interface Development {
  processes: ServingProcess[];
  /** The script at the project's root whose work these processes do. */
  replaced: Recipe | undefined;
}

const USUAL_NODE_PORT = 3000;
/** Finds a port in a command's arguments, or in a variable that is set for it. */
export const PORT_IN_SCRIPT = /(?:\s-p[ =]?|--port[ =]|\bPORT=(?:\$\{PORT:-)?|runserver (?:[\w.]+:)?)(\d{4,5})\b/;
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

function configuredPort(repository: Repository, folder: string, framework: Framework | undefined): number | undefined {
  const { files, port } = framework?.configured ?? {};
  const names = [
    ...repository.namesIn(folder),
    ...repository.namesIn(join(folder, "config")).map((name) => `config/${name}`),
  ];
  const name = names.find((one) => files?.test(one));
  return Number(name && port?.exec(repository.peek(join(folder, name)))?.[1]) || undefined;
}

function serverOf(repository: Repository, command: Placed, scripts: string): DevServer | undefined {
  const { words, folder } = command;
  const framework = frameworkOf(words);
  const own = framework === undefined ? nodeServerOf(repository, command) : undefined;
  if (framework === undefined && own === undefined) return undefined;

  const configured = configuredPort(repository, folder, framework);
  const isFixed = own?.isFixed ?? (configured !== undefined && framework?.configured?.isFixed === true);
  const values = new Map([...developmentValues(repository, "."), ...developmentValues(repository, folder)]);
  const readsVariable = !isFixed && framework?.portArguments === undefined;
  const variable =
    own?.variable ??
    ["PORT", ...(own ? values.keys() : [])].find((name) => PORT_VARIABLE.test(name) && values.has(name));
  const ports = [
    PORT_IN_SCRIPT.exec(words.join(" "))?.[1],
    readsVariable ? /\bPORT=(?:\$\{PORT:-)?(\d+)/.exec(scripts)?.[1] : undefined,
    readsVariable ? values.get(variable ?? "")?.text : undefined,
    own?.port ?? configured,
  ];
  const port = ports.map(Number).find(isPort) ?? framework?.port ?? USUAL_NODE_PORT;

  const dependencies = dependenciesOf(repository.json(join(folder, "package.json")) ?? {});
  const isMiddleware =
    dependencies.includes(framework?.embedsVite ?? "") || /\bmiddlewareMode\b|vite-express/.test(own?.code ?? "");
  const hasVite = isMiddleware || framework?.configured?.files.test("vite.config.js");
  const hotReload = hasVite
    ? hotReloadIn(`${own?.code ?? ""}\n${viteConfigIn(repository, folder)}`, isMiddleware)
    : undefined;
  return {
    command,
    framework,
    port,
    variable: variable === "PORT" ? undefined : variable,
    isFixed,
    hotReload: hotReload?.port === port ? undefined : hotReload,
  };
}

export function withServers(recipes: Recipes, process: DevProcess): ServingProcess {
  const scripts = process.recipe === undefined ? process.script : bodyOf(process.recipe);
  const commands = commandsRunBy(recipes, process);
  return { ...process, servers: commands.flatMap((one) => serverOf(recipes.repository, one, scripts) ?? []) };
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
      repository.notes.guessed.add(`${recipe.file} is a library's, so its script ${recipe.name} is no service`);
  }
  return { processes: [], replaced: undefined };
}

/** Puts a command of a folder's Python project into that project's environment. */
export const inEnvironment = (repository: Repository, folder: string, command: string): string =>
  (command.startsWith("python") ? pythonRunnerIn(repository, folder) : "") + command;

/** The servers of frameworks such as Django, which have a command of their own and need no script. */
function ofFrameworks(recipes: Recipes, folder: string): ServingProcess[] {
  const { repository } = recipes;
  return FRAMEWORKS.flatMap(({ start }) =>
    start && shows(repository, folder, start)
      ? withServers(recipes, { script: inEnvironment(repository, folder, start.command), folder })
      : [],
  );
}

/** Finds what a developer runs to see the application in a browser. */
export function findDevelopment(recipes: Recipes): Development {
  const { repository } = recipes;
  const [first] = devScriptsIn(recipes, ".");
  const isWorkspace = first !== undefined && runsInEveryPackage(first);
  const atRoot = isWorkspace ? { processes: [], replaced: first } : ofScripts(recipes, ".");
  const folders = [...new Set(repository.files.map(dirname))].filter(
    (folder) => folder !== "." && !NOT_A_PART.test(folder),
  );
  const parts = folders.filter((folder) => PART_FOLDER.test(folder));
  const hasOwnScript = atRoot.processes.length > 0 || (first?.name === "dev" && !isWorkspace);
  const packages = isWorkspace ? folders.filter((folder) => repository.has(join(folder, "package.json"))) : parts;
  const ofPackages = hasOwnScript ? [] : packages.flatMap((folder) => ofScripts(recipes, folder).processes);
  const scripted = [...atRoot.processes, ...ofPackages];
  const started = scripted.flatMap(({ servers }) => servers.map(({ framework }) => framework));
  const others = [".", ...parts]
    .flatMap((folder) => ofFrameworks(recipes, folder))
    .filter(({ servers }) => !started.includes(servers[0]?.framework));
  return { processes: [...others, ...scripted], replaced: scripted.length > 0 ? atRoot.replaced : undefined };
}
