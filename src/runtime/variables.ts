import { basename, join, resolve } from "node:path";
import { composeEnvironment, type Environment, type Variables } from "../kernel/environment.js";
import { withNeeds } from "../kernel/exclusion.js";
import { GIT_LOCATIONS } from "../kernel/hermetic.js";
import { slotPorts } from "../kernel/slots.js";
import { UserError } from "../model/errors.js";
import type { Service, Task } from "../model/types.js";
import { CONTEXT_VARIABLE, livePathOf, type LiveEntry } from "./live.js";
import { taskStateDirOf, type Place } from "./place.js";
import { product } from "./product.js";
import { temporaryFolderOf } from "./temporary-folder.js";
import type { Workspace } from "./workspace.js";

/** A service's exports. Supplied by the caller, so that a project without services never loads the presets. */
export type ExportsOf = (service: string) => Variables;

export async function exportsIn(workspace: Workspace): Promise<ExportsOf> {
  if (activeServices(workspace).length === 0) return () => ({});
  const { serviceExports } = await import("./services/instance.js");
  const known = new Map<string, Variables>();
  return (name) => {
    if (!known.has(name)) known.set(name, serviceExports(workspace, name));
    return known.get(name) as Variables;
  };
}

/** Enabled and not excluded. */
export function activeServices({ assets, place }: Workspace): string[] {
  const { services } = assets.model;
  return Object.keys(services).filter((name) => services[name]?.enable && !place.excluded.includes(name));
}

export function slotVariables({ assets, place }: Workspace): Variables {
  const ports = Object.entries(slotPorts(assets.model, place));
  return {
    NIX_ENV: String(place.slot),
    PROJECT_ENV: place.env,
    ...Object.fromEntries(ports.map(([key, port]) => [assets.validation.ports[key]?.variable, String(port)])),
    NIXFIED_PROJECT_ROOT: place.root,
    STATE_DIR: taskStateDirOf(place),
  };
}

/** What lets `svc` and `nixfied` find the run or service that they are called from. */
export function contextVariables(entry: LiveEntry): Variables {
  const { place } = entry;
  return {
    [CONTEXT_VARIABLE]: livePathOf(entry),
    NIXFIED_NODE: process.execPath,
    NIXFIED_PROGRAM: place.program,
    NIXFIED_STATE_DIR: place.stateRoot,
    TMPDIR: temporaryFolderOf(entry.tmpDir),
    // The copy is no repository, and git must not take one that happens to hold the state folder for it.
    ...(place.ephemeralRoot !== null && { GIT_CEILING_DIRECTORIES: place.ephemeralRoot }),
  };
}

/** A folder of the project; for an ephemeral run, in the copy. */
export const inProject = (place: Place, path: string): string => resolve(place.root, path);

export function toolFolders(place: Place, inputs: string[] = []): string[] {
  return [
    ...inputs.map((input) => join(inProject(place, input), "bin")),
    product.shims,
    join(place.root, "node_modules/.bin"),
  ];
}

/** Where two services export one name, the earlier wins. */
function merged(exportsOf: ExportsOf, services: string[]): Variables {
  return Object.assign({}, ...services.toReversed().map(exportsOf)) as Variables;
}

/** A service that the command does not require must not fail it, as an external one without its URL would. */
function leniently(exportsOf: ExportsOf): ExportsOf {
  return (name) => {
    try {
      return exportsOf(name);
    } catch (error) {
      if (error instanceof UserError) return {};
      throw error;
    }
  };
}

export interface CommandScope extends Pick<Task, "hermetic" | "passThroughEnv" | "env"> {
  /** The services whose exports it gets, or all that are active. */
  services: string[] | "all";
  derived: Variables;
  pathPrefix: string[];
  /** In place of `dotenv.export`. */
  seesDotenv?: boolean;
}

/**
 * For `git commit -a` or `git commit <file>`, git tells its hooks of an index that holds what will be committed. The
 * ordinary index is left out: git finds that by itself, and a test that makes a repository would write into it.
 */
function commitIndex({ GIT_INDEX_FILE: index }: Variables): Variables {
  return index && basename(index) !== "index" ? { GIT_INDEX_FILE: resolve(index) } : {};
}

export function environmentFor(workspace: Workspace, exportsOf: ExportsOf, scope: CommandScope): Environment {
  const all = merged(leniently(exportsOf), activeServices(workspace));
  const own = scope.services === "all" ? all : merged(exportsOf, scope.services);
  const { place, assets, dotenvTemplates: templates } = workspace;
  const isInCopy = place.root !== place.checkout;
  const caller = { ...workspace.caller };
  if (isInCopy) for (const name of GIT_LOCATIONS) Reflect.deleteProperty(caller, name);
  return composeEnvironment({
    hermetic: scope.hermetic,
    passThrough: scope.passThroughEnv,
    dotenv: workspace.dotenv,
    dotenvUse: { ...assets.model.dotenv, ...(scope.seesDotenv && { export: true }), templates },
    caller,
    derived: { ...commitIndex(caller), ...slotVariables(workspace), ...own, ...scope.derived },
    otherExports: all,
    declared: [assets.model.env, scope.env],
    pathPrefix: scope.pathPrefix,
  });
}

/** The caller's variables with the slot's over them: what `when` sees, and what `env` picks from. */
export function shellEnvironment(workspace: Workspace, exportsOf: ExportsOf): Environment {
  const scope: CommandScope = {
    hermetic: false,
    passThroughEnv: [],
    env: {},
    services: "all",
    derived: {},
    pathPrefix: [],
    seesDotenv: true,
  };
  return environmentFor(workspace, exportsOf, scope);
}

/** What the slot and the project add to a shell. */
export function slotEnvironment(workspace: Workspace, exportsOf: ExportsOf): Environment {
  const whole = shellEnvironment(workspace, exportsOf);
  const exported = merged(leniently(exportsOf), activeServices(workspace));
  // A name in .env may hold what no shell accepts.
  const isExported = workspace.assets.model.dotenv.export;
  const fromFile = Object.keys(isExported ? workspace.dotenv : {}).filter((name) => /^[A-Za-z_]\w*$/.test(name));
  const names = [
    ...fromFile,
    ...Object.keys({ ...slotVariables(workspace), ...exported, ...workspace.assets.model.env }),
  ];
  return {
    ...whole,
    ...(!isExported && { shadowed: [], dotenvWarnings: [] }),
    variables: Object.fromEntries(names.sort().map((name) => [name, whole.variables[name] as string])),
  };
}

/** For a server, its probes and its ops. `own` are its exports under the source in use. */
export function serviceEnvironment(
  workspace: Workspace,
  exportsOf: ExportsOf,
  name: string,
  own: Variables,
  folders: string[],
): Variables {
  const { services } = workspace.assets.model;
  const { env, passThroughEnv, needs } = services[name] as Service;
  return environmentFor(workspace, exportsOf, {
    hermetic: true,
    passThroughEnv,
    env,
    services: withNeeds(services, needs),
    derived: own,
    pathPrefix: [...folders, ...toolFolders(workspace.place)],
  }).variables;
}
