import { basename, isAbsolute, join, resolve } from "node:path";
import { namesIn } from "../../host/files.js";
import type { Variables } from "../../kernel/variables/environment.js";
import type { NetworkMode } from "../../kernel/slots/network-modes.js";
import type { Slot } from "../../kernel/slots/slots.js";
import { preconditionError } from "../../model/errors.js";
import { fileNameFor, shortDigest } from "../../model/names.js";

/**
 * The version of the state layout. It is part of the path, so that a later layout can coexist with it and migrate it.
 */
const LAYOUT = "v1";

export interface ProjectPaths {
  stateRoot: string;
  /** The folder that all checkouts of the project share, as they share its ports. */
  projectDir: string;
  /** Set if this state stands in for one that is read-only here. The slots that are in use there are avoided too. */
  readOnlyState?: Pick<ProjectPaths, "stateRoot" | "projectDir">;
}

/** The folders of one checkout's state. */
export interface CheckoutPaths extends ProjectPaths {
  checkout: string;
  checkoutDir: string;
  registryDir: string;
}

/** How a browser or a shell outside any slot reaches a checkout. */
export interface PublicAddress {
  /** The checkout's name, and its host name, such as `feature.shop.localhost`. */
  name: string;
  host: string;
  /** The usual ports that are free to serve such callers. Absent if this slot serves none of them. */
  outsidePorts?: number[];
  /** False if NIX_ENV chose another slot than the checkout's own. */
  isDefaultSlot: boolean;
}

/**
 * The slot and folders in which commands run. It is plain data, so that helpers and calls inside a run can be handed
 * it.
 */
export interface SlotContext extends CheckoutPaths, Slot {
  /** The project's files: the checkout, or an ephemeral copy. */
  root: string;
  slotDir: string;
  ephemeralRoot: string | null;
  excluded: string[];
  /** True if NIX_ENV is `auto`. It changes the advice for a port that is taken. */
  isAuto?: boolean;
  /** Absent if an earlier release wrote the context, which means `shared`. */
  network?: NetworkMode;
  /** The user, mount and network namespaces in which the outermost command began. An earlier release wrote none. */
  namespaces?: string;
  /** Absent if an earlier release wrote the context. */
  publicAddress?: PublicAddress;
  /** True for a slot that `open-slot` holds. */
  isTestSlot?: boolean;
  /** The variables that a test suite has given its slot. */
  slotVariables?: Variables;
  /** The program and the assets that calls inside a run use. */
  program: string;
  assetsFolder: string | null;
  /** The system's temporary folder. Paths there are short enough for sockets. */
  tmpBase: string;
  /** The caller's settings that the runtime itself needs, and that a hermetic task would hide from inner calls. */
  inherited: Variables;
  /**
   * Set in a cell of `test-isolation`: the folder for records of its commands, the path of strace if it is used, and
   * whether its copy has the `.env` files, as a run in the checkout would.
   */
  cell?: { folder: string; strace: string | null; copiesDotenv?: boolean };
}

export function stateRootFor(variables: Variables): string {
  const { NIXFIED_STATE_DIR, XDG_STATE_HOME, HOME } = variables;
  if (NIXFIED_STATE_DIR) return resolve(NIXFIED_STATE_DIR);
  if (XDG_STATE_HOME && isAbsolute(XDG_STATE_HOME)) return join(XDG_STATE_HOME, "nixfied");
  if (HOME) return resolve(HOME, ".local/state/nixfied");
  throw preconditionError("no place for state: set NIXFIED_STATE_DIR, XDG_STATE_HOME or HOME");
}

export const cacheDirOf = (stateRoot: string): string => join(stateRoot, LAYOUT, "cache");

export const preloadsDirOf = (stateRoot: string): string => join(stateRoot, LAYOUT, "preloads");

export const helpersLogOf = (stateRoot: string): string => join(stateRoot, LAYOUT, "helpers.log");

export const queueFileOf = (stateRoot: string): string => join(stateRoot, LAYOUT, "queue.json");

export const beaconsDirOf = (stateRoot: string): string => join(stateRoot, LAYOUT, "beacons");

export const projectsDirOf = (stateRoot: string): string => join(stateRoot, LAYOUT, "projects");

export function projectPathsFor(projectId: string, variables: Variables): ProjectPaths {
  const stateRoot = stateRootFor(variables);
  return { stateRoot, projectDir: join(projectsDirOf(stateRoot), fileNameFor(projectId)) };
}

export const allProjects = (stateRoot: string): ProjectPaths[] =>
  namesIn(projectsDirOf(stateRoot)).map((name) => ({ stateRoot, projectDir: join(projectsDirOf(stateRoot), name) }));

export const otherProjects = ({ stateRoot, projectDir }: ProjectPaths): ProjectPaths[] =>
  allProjects(stateRoot).filter((project) => project.projectDir !== projectDir);

/** Names a checkout's state folder after its path. `suffix` gives another name, for when that one is taken. */
export function stateNameFor(checkout: string, suffix = ""): string {
  const label = basename(checkout)
    .replace(/[^\w-]+/g, "_")
    .slice(0, 30);
  return `${label}-${shortDigest(checkout + suffix)}`;
}

export const checkoutsDirOf = ({ projectDir }: ProjectPaths): string => join(projectDir, "checkouts");
export const checkoutDirNamed = (project: ProjectPaths, name: string): string => join(checkoutsDirOf(project), name);

export function checkoutPathsFor(
  project: ProjectPaths,
  checkout: string,
  stateName: string,
  variables: Variables,
): CheckoutPaths {
  const checkoutDir = checkoutDirNamed(project, stateName);
  const registryDir = variables.NIXFIED_REGISTRY_ROOT
    ? resolve(variables.NIXFIED_REGISTRY_ROOT)
    : join(checkoutDir, "registry");
  return { checkout, ...project, checkoutDir, registryDir };
}

export const slotsDirOf = (paths: CheckoutPaths): string => join(paths.checkoutDir, "slots");
export const slotDirOf = (paths: CheckoutPaths, { env, slot }: Slot): string =>
  join(slotsDirOf(paths), `${env}-${slot}`);
export const runsDirOf = (paths: CheckoutPaths): string => join(paths.checkoutDir, "runs");
export const projectLockOf = (paths: Pick<CheckoutPaths, "projectDir">): string => join(paths.projectDir, "slots.lock");
export const portsLockOf = ({ stateRoot }: ProjectPaths): string => join(stateRoot, LAYOUT, "ports.lock");
export const rootsDirOf = ({ projectDir }: ProjectPaths): string => join(projectDir, "ephemeral");
export const taskStateDirOf = (context: SlotContext): string => join(context.slotDir, "state");
export const servicesDirOf = (context: Pick<SlotContext, "slotDir">): string => join(context.slotDir, "services");
export const serviceDirOf = (context: Pick<SlotContext, "slotDir">, name: string): string =>
  join(servicesDirOf(context), name);
export const logFileIn = (serviceDir: string): string => join(serviceDir, "service.log");
export const serviceLogOf = (context: SlotContext, name: string): string => logFileIn(serviceDirOf(context, name));
export const backupLockOf = (context: SlotContext): string => join(context.slotDir, "backup.lock");
/** Holds a folder for each restore that is under way, named by the id of its session. */
export const stagingDirOf = (context: Pick<SlotContext, "slotDir">): string => join(context.slotDir, "restoring");
