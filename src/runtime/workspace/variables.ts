import { existsSync } from "node:fs";
import { basename, join, resolve } from "node:path";
import { isInside } from "../../host/files.js";
import { neutralLocale } from "../../host/processes/locale.js";
import { composeEnvironment, type Environment, type Variables } from "../../kernel/variables/environment.js";
import { withNeeds } from "../../kernel/runs/exclusion.js";
import { GIT_LOCATIONS } from "../../kernel/variables/hermetic.js";
import { slotPorts } from "../../kernel/slots/slots.js";
import { UserError } from "../../model/errors.js";
import type { Service, Task } from "../../model/types.js";
import { inCopy, originalOf } from "../state/copy-layout.js";
import { product } from "../product.js";
import { CONTEXT_VARIABLE, livePathOf, type LiveEntry } from "../state/live.js";
import { taskStateDirOf, type SlotContext } from "../state/paths.js";
import { temporaryFolderOf } from "../state/temporary-folder.js";
import { publicUrlVariables } from "./public-urls.js";
import { activeServices, type ServiceInputs, type Workspace, type ModelInSlot } from "./workspace.js";

/** Gives a service's exports. The caller supplies it, so that a project without services never loads the presets. */
export interface ExportsOf {
  (service: string): Variables;
  /** The folders with the client programs of the service's source. */
  clientFolders?(service: string): string[];
}

export function slotVariables(workspace: ServiceInputs): Variables {
  const { assets, context } = workspace;
  const ports = Object.entries(slotPorts(assets.model, context));
  return {
    NIX_ENV: String(context.slot),
    PROJECT_ENV: context.env,
    ...Object.fromEntries(ports.map(([key, port]) => [assets.validation.ports[key]?.variable, String(port)])),
    ...publicUrlVariables(workspace),
    NIXFIED_PROJECT_ROOT: context.root,
    STATE_DIR: taskStateDirOf(context),
  };
}

/** Gives the variables by which `svc` and `nixfied` find the run or service that they are called from. */
export function contextVariables(entry: LiveEntry): Variables {
  const { context } = entry;
  return {
    [CONTEXT_VARIABLE]: livePathOf(entry),
    NIXFIED_NODE: process.execPath,
    NIXFIED_PROGRAM: context.program,
    NIXFIED_STATE_DIR: context.stateRoot,
    TMPDIR: temporaryFolderOf(entry.tmpDir),
    // Keep git from finding a repository above the copy, which happens to contain the state folder.
    ...(context.ephemeralRoot !== null && { GIT_CEILING_DIRECTORIES: context.ephemeralRoot }),
  };
}

/** Resolves a path against the project root, which for an ephemeral run is the copy. */
export const inProject = (context: SlotContext, path: string): string => resolve(context.root, path);

/** The folders that go in front of a command's PATH. `inputs` are a task's own. */
export function toolFolders({ context, assets }: ModelInSlot, inputs: string[] = []): string[] {
  const binOf = (folder: string): string => join(inProject(context, folder), "bin");
  return [
    ...inputs.map(binOf),
    product.shims,
    join(context.root, "node_modules/.bin"),
    ...assets.model.packages.map(binOf),
  ];
}

/** Merges the services' exports. Where two export the same name, the earlier wins. */
function merged(exportsOf: ExportsOf, services: string[]): Variables {
  return Object.assign({}, ...services.toReversed().map(exportsOf)) as Variables;
}

/**
 * Ignores a service whose exports fail, such as an external one without its URL. A command must not fail because of a
 * service that it does not require.
 */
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

/** Names every variable whose value comes from the slot: its number, ports and folders, and the services' exports. */
export const slotVariableNames = (workspace: ServiceInputs, exportsOf: ExportsOf): string[] =>
  Object.keys({ ...slotVariables(workspace), ...merged(leniently(exportsOf), activeServices(workspace)) });

export interface CommandScope extends Pick<Task, "hermetic" | "passThroughEnv" | "env"> {
  /** The services whose exports the command gets, or all that are active. */
  services: string[] | "all";
  derived: Variables;
  pathPrefix: string[];
  /** If true, the command gets the values in `.env` even when `dotenv.export` is false. */
  seesDotenv?: boolean;
}

/**
 * Passes on GIT_INDEX_FILE if it names the temporary index that git gives its hooks for `git commit -a` or `git commit
 * <file>`. The ordinary index is left out: git finds that by itself, and a test that makes its own repository would
 * write into it.
 */
function commitIndex({ GIT_INDEX_FILE: index }: Variables): Variables {
  return index && basename(index) !== "index" ? { GIT_INDEX_FILE: resolve(index) } : {};
}

/** Changes the caller's variables that lead into the original, such as those of an active virtual environment. */
function leadIntoCopy(caller: Variables, context: SlotContext, original: string): void {
  for (const name of GIT_LOCATIONS) Reflect.deleteProperty(caller, name);
  const copied = (folder: string): string =>
    isInside(folder, original) && existsSync(inCopy(context, folder)) ? inCopy(context, folder) : folder;
  for (const name of ["PATH", "VIRTUAL_ENV"])
    if (caller[name]) caller[name] = caller[name].split(":").map(copied).join(":");
}

/** Builds a command's variables from the caller's, `.env`, the slot, the services' exports and the declaration. */
export function environmentFor(workspace: Workspace, exportsOf: ExportsOf, scope: CommandScope): Environment {
  const all = merged(leniently(exportsOf), activeServices(workspace));
  const own = scope.services === "all" ? all : merged(exportsOf, scope.services);
  const { context, assets, dotenvTemplates: templates } = workspace;
  const used = scope.services === "all" ? activeServices(workspace) : scope.services;
  const isInCopy = context.root !== context.checkout;
  const caller = { ...workspace.caller };
  if (isInCopy) leadIntoCopy(caller, context, originalOf(context.checkout, assets.model.ephemeral));
  return composeEnvironment({
    hermetic: scope.hermetic,
    passThrough: scope.passThroughEnv,
    dotenv: workspace.dotenv,
    dotenvUse: { ...assets.model.dotenv, ...(scope.seesDotenv && { export: true }), templates },
    caller,
    derived: { ...commitIndex(caller), ...slotVariables(workspace), ...own, ...scope.derived },
    otherExports: all,
    declared: [assets.model.env, scope.env],
    pathPrefix: [...scope.pathPrefix, ...used.flatMap((name) => exportsOf.clientFolders?.(name) ?? [])],
    locale: neutralLocale(),
  });
}

/** Overlays the caller's variables with the slot's. `when` conditions see these, and `nixfied env` prints a subset. */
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

/** Gives only the variables that the slot and the project add to a shell. */
export function slotEnvironment(workspace: Workspace, exportsOf: ExportsOf): Environment {
  const whole = shellEnvironment(workspace, exportsOf);
  const exported = merged(leniently(exportsOf), activeServices(workspace));
  // Names in .env that are not valid in a shell are left out.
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

/** Builds the variables of a server, its probes and its ops. `own` holds its exports for the source in use. */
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
    pathPrefix: [...folders, ...toolFolders(workspace)],
  }).variables;
}
