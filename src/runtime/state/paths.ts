import { basename, isAbsolute, join, resolve } from "node:path";
import type { Variables } from "../../kernel/environment.js";
import type { NetworkMode } from "../../kernel/network-modes.js";
import type { Slot } from "../../kernel/slots.js";
import { preconditionError } from "../../model/errors.js";
import { fileNameFor, shortDigest } from "../../model/names.js";

/**
 * The version of the state layout. It is part of the path, so that a later layout can coexist with it and migrate it.
 */
const LAYOUT = "v1";

/** The folders of one checkout's state. */
export interface CheckoutPaths {
  checkout: string;
  stateRoot: string;
  /** The folder that all checkouts of the project share, as they share its ports. */
  projectDir: string;
  checkoutDir: string;
  registryDir: string;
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
  /** Absent if an earlier release wrote the context, which means `shared`. */
  network?: NetworkMode;
  /** The program and the assets that calls inside a run use. */
  program: string;
  assetsFolder: string | null;
  /** The system's temporary folder. Paths there are short enough for sockets. */
  tmpBase: string;
  /** The caller's settings that the runtime itself needs, and that a hermetic task would hide from inner calls. */
  inherited: Variables;
  /**
   * Set in a cell of `test-isolation`: the folder for records of its commands, and the path of strace if it is used.
   */
  watch?: { folder: string; strace: string | null };
}

export function stateRootFor(variables: Variables): string {
  const { NIXFIED_STATE_DIR, XDG_STATE_HOME, HOME } = variables;
  if (NIXFIED_STATE_DIR) return resolve(NIXFIED_STATE_DIR);
  if (XDG_STATE_HOME && isAbsolute(XDG_STATE_HOME)) return join(XDG_STATE_HOME, "nixfied");
  if (HOME) return resolve(HOME, ".local/state/nixfied");
  throw preconditionError("no place for state: set NIXFIED_STATE_DIR, XDG_STATE_HOME or HOME");
}

export const cacheDirOf = (stateRoot: string): string => join(stateRoot, LAYOUT, "cache");

export function checkoutPathsFor(projectId: string, checkout: string, variables: Variables): CheckoutPaths {
  const stateRoot = stateRootFor(variables);
  const projectDir = join(stateRoot, LAYOUT, "projects", fileNameFor(projectId));
  const label = basename(checkout)
    .replace(/[^\w-]+/g, "_")
    .slice(0, 30);
  const checkoutDir = join(projectDir, "checkouts", `${label}-${shortDigest(checkout)}`);
  const registryDir = variables.NIXFIED_REGISTRY_ROOT
    ? resolve(variables.NIXFIED_REGISTRY_ROOT)
    : join(checkoutDir, "registry");
  return { checkout, stateRoot, projectDir, checkoutDir, registryDir };
}

export const slotDirOf = (paths: CheckoutPaths, { env, slot }: Slot): string =>
  join(paths.checkoutDir, "slots", `${env}-${slot}`);
export const runsDirOf = (paths: CheckoutPaths): string => join(paths.checkoutDir, "runs");
export const projectLockOf = (paths: Pick<CheckoutPaths, "projectDir">): string => join(paths.projectDir, "slots.lock");
export const taskStateDirOf = (context: SlotContext): string => join(context.slotDir, "state");
export const servicesDirOf = (context: Pick<SlotContext, "slotDir">): string => join(context.slotDir, "services");
export const serviceDirOf = (context: Pick<SlotContext, "slotDir">, name: string): string =>
  join(servicesDirOf(context), name);
export const serviceLogOf = (context: SlotContext, name: string): string =>
  join(serviceDirOf(context, name), "service.log");
