// Says which servers a command starts, and where they listen.
import { join } from "node:path";
import { isPort } from "../containers/container.js";
import { developmentValues } from "../files/env-files.js";
import type { Repository } from "../files/repository.js";
import { dependenciesOf } from "../recipes/package-json.js";
import { bodyOf } from "../recipes/recipe.js";
import type { Recipes } from "../recipes/recipes.js";
import { commandsRunBy, type DevProcess, type Placed } from "./dev-processes.js";
import { frameworkOf, type Framework } from "./frameworks.js";
import { hotReloadIn, viteConfigIn, type HotReload } from "./hot-reload.js";
import { listenerIn } from "./listening-code.js";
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

const USUAL_NODE_PORT = 3000;
/** Finds a port in a command's arguments, or in a variable that is set for it. */
export const PORT_IN_SCRIPT = /(?:\s-p[ =]?|--port[ =]|\bPORT=(?:\$\{PORT:-)?|runserver (?:[\w.]+:)?)(\d{4,5})\b/;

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
  const { code } = framework ?? {};
  const own = code ? listenerIn(repository, folder, code) : framework ? undefined : nodeServerOf(repository, command);
  if (own === undefined && (framework === undefined || code !== undefined)) return undefined;

  const configured = configuredPort(repository, folder, framework);
  const isFixed = own?.isFixed ?? (configured !== undefined && framework?.configured?.isFixed === true);
  const values = new Map([...developmentValues(repository, "."), ...developmentValues(repository, folder)]);
  const readsVariable = !isFixed && framework?.portArguments === undefined;
  const variable =
    framework?.portVariable ??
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

/** Takes a command for a server although nothing is known of it, because the user or a Procfile says so. */
export function asServer({ repository }: Recipes, process: ServingProcess): ServingProcess {
  if (process.servers.length > 0) return process;
  const { script, folder, recipe } = process;
  const named = PORT_IN_SCRIPT.exec(recipe ? bodyOf(recipe) : script)?.[1];
  const port =
    [named, developmentValues(repository, folder).get("PORT")?.text].map(Number).find(isPort) ?? USUAL_NODE_PORT;
  const command = { words: script.split(" "), folder };
  const server = { command, framework: undefined, port, variable: undefined, isFixed: false, hotReload: undefined };
  return { ...process, servers: [server] };
}
