import type { Variables } from "../../kernel/variables/environment.js";
import type { LiveEntry } from "../state/live.js";
import type { SlotContext } from "../state/paths.js";

import type { Slot } from "../../kernel/slots/slots.js";
import type { Assets } from "../../model/assets.js";
import { slotDirOf } from "../state/paths.js";
import type { AssetSource } from "./assets.js";

/** A compiled project, with the checkout that it belongs to. */
export interface Project {
  assets: Assets;
  source: AssetSource;
  checkout: string;
  /** True if the checkout is read-only, so that every run needs a copy. */
  isReadOnly: boolean;
  /** Why it is not sure which checkout is meant. A command that needs one then exits 3 with these lines. */
  doubt?: string[];
  /** What every command should say first, such as that the declaration in use is out of date. */
  warning?: string;
  /** The program that the `svc` and `nixfied` commands start inside a run. */
  program: string;
  /** The run or service that this call is made inside of. */
  parent: LiveEntry | undefined;
  /** True if this process is another program, which calls `nixfied/api`. Its signals and its input are not ours. */
  isEmbedded?: boolean;
}

/** A compiled model and the slot that it runs in. This is all that most of the runtime needs. */
export interface ModelInSlot {
  assets: Assets;
  context: SlotContext;
}

/** What decides a service's address and login in a slot. */
export interface ServiceInputs extends ModelInSlot {
  /** The values in `.env`. With `dotenv.expand`, they are expanded as far as is possible before the slot is known. */
  dotenv: Variables;
  /** The variables that configure the runtime itself: `.env`, overlaid with the caller's. */
  settings: Variables;
  /** Gives the random password of the service whose folder this is. */
  randomPassword(serviceDir: string, isThrowaway: boolean): string;
}

/** A project in one slot, as one caller sees it. Only a function that needs the project or the caller takes this. */
export interface Workspace extends ServiceInputs {
  project: Project;
  caller: Variables;
  dotenvTemplates: Variables;
  /** True if NIX_ENV is `auto` and no slot is leased. `context` then holds the slot that a lease would give. */
  isUnleased: boolean;
  /** True if the output of the services that start now is followed on a terminal that shows colours. */
  showsColour?: boolean;
}

/** For planning and inspecting, which must write nothing: every random password is empty, and none is stored. */
export const withoutPasswords = (workspace: Workspace): Workspace => ({ ...workspace, randomPassword: () => "" });

/** Whether usual addresses lead to the slot's own servers. */
export const hasOwnAddresses = ({ network }: SlotContext): boolean => network === "routed" || network === "private";

export function inSlot(workspace: Workspace, slot: Slot): Workspace {
  return { ...workspace, context: { ...workspace.context, ...slot, slotDir: slotDirOf(workspace.context, slot) } };
}

/** Lists the services that are enabled and not excluded. */
export function activeServices({ assets, context }: ModelInSlot): string[] {
  const { services } = assets.model;
  return Object.keys(services).filter((name) => services[name]?.enable && !context.excluded.includes(name));
}
