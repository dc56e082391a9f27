import type { Variables } from "../../kernel/environment.js";
import type { LiveEntry } from "../state/live.js";
import type { SlotContext } from "../state/paths.js";

import type { Slot } from "../../kernel/slots.js";
import type { Assets } from "../../model/assets.js";
import { checkoutPathsFor, slotDirOf, type CheckoutPaths } from "../state/paths.js";
import type { AssetSource } from "./assets.js";

/** A compiled project, and the files that it stands for. */
export interface Project {
  assets: Assets;
  source: AssetSource;
  checkout: string;
  /** The files are a read-only source, so every run needs a copy. */
  isReadOnly: boolean;
  /** The program that `svc` and `nixfied` mean inside a run. */
  program: string;
  /** The run or service that this call is made inside of. */
  parent: LiveEntry | undefined;
}

/** A project in one slot, as one caller sees it. */
export interface Workspace {
  project: Project;
  assets: Assets;
  context: SlotContext;
  caller: Variables;
  /** With `dotenv.expand`, expanded as far as that goes before the slot is known. */
  dotenv: Variables;
  dotenvTemplates: Variables;
  /** What steers the runtime itself: `.env`, then the caller's variables. */
  settings: Variables;
  /** NIX_ENV is `auto` and no slot is leased; `place` then holds the slot that a lease would give. */
  isUnleased: boolean;
  /** Only looked at: no password is made for it. */
  isDry?: boolean;
  /** The service that is about to start, and so takes the login that is declared now. */
  starting?: string;
}

export function checkoutPathsOf(project: Project, caller: Variables): CheckoutPaths {
  return project.parent?.context ?? checkoutPathsFor(project.assets.model.project.id, project.checkout, caller);
}

/** Whether usual addresses lead to the slot's own servers. */
export const hasOwnAddresses = ({ network }: SlotContext): boolean => network === "routed" || network === "private";

export function inSlot(workspace: Workspace, slot: Slot): Workspace {
  return { ...workspace, context: { ...workspace.context, ...slot, slotDir: slotDirOf(workspace.context, slot) } };
}

/** Enabled and not excluded. */
export function activeServices({ assets, context }: Workspace): string[] {
  const { services } = assets.model;
  return Object.keys(services).filter((name) => services[name]?.enable && !context.excluded.includes(name));
}
