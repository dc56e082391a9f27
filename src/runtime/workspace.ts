import { resolve } from "node:path";
import { expandDotenv, referencesIn } from "../kernel/dotenv.js";
import type { Variables } from "../kernel/environment.js";
import { excludedServices } from "../kernel/exclusion.js";
import { requestedNetwork } from "../kernel/network/modes.js";
import { requestedSlot, type Slot } from "../kernel/slots.js";
import type { Assets } from "../model/assets.js";
import type { AssetSource } from "./assets.js";
import { readDotenv } from "./dotenv.js";
import type { LiveEntry } from "./live.js";
import { homeFor, slotDirOf, type Home, type Place } from "./place.js";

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
  place: Place;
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

export interface WorkspaceOptions {
  caller: Variables;
  exclude: string[];
  /** Whether NIX_ENV=auto may take a lease. */
  mayLease: boolean;
}

const INHERITED = /^(DOCKER_|TESTCONTAINERS_|XDG_RUNTIME_DIR$|NIXFIED_WORKFLOW_PARALLEL$|(NIXFIED_)?CI_MAX_WORKERS$)/;

function inheritedSettings({ model }: Assets, settings: Variables): Variables {
  const named = Object.values(model.services).flatMap(({ sources, settings: { password } }) => [
    ...Object.values(sources).map((source) => source.external?.urlEnv),
    ...referencesIn(String(password ?? "")),
  ]);
  return Object.fromEntries(Object.entries(settings).filter(([name]) => INHERITED.test(name) || named.includes(name)));
}

export function homeOf(project: Project, caller: Variables): Home {
  return project.parent?.place ?? homeFor(project.assets.model.project.id, project.checkout, caller);
}

/** Whether usual addresses lead to the slot's own servers. */
export const hasOwnAddresses = ({ network }: Place): boolean => network === "routed" || network === "private";

export function inSlot(workspace: Workspace, slot: Slot): Workspace {
  return { ...workspace, place: { ...workspace.place, ...slot, slotDir: slotDirOf(workspace.place, slot) } };
}

export async function openWorkspace(
  project: Project,
  { caller, exclude, mayLease }: WorkspaceOptions,
): Promise<Workspace> {
  const { assets, parent } = project;
  const { values, templates } = await readDotenv(project.checkout);
  const dotenv = assets.model.dotenv.expand ? expandDotenv(templates, caller).values : values;
  const settings = { ...dotenv, ...parent?.place.inherited, ...caller };
  const excluded = excludedServices(assets.model, [...exclude, ...(parent?.place.excluded ?? [])]);
  const common = { project, assets, caller, dotenv, dotenvTemplates: templates, settings };
  if (parent !== undefined) return { ...common, place: { ...parent.place, excluded }, isUnleased: false };

  const home = homeOf(project, caller);
  const { env, slot: wanted } = requestedSlot(assets.model, settings);
  const { slot, isLeased } =
    wanted === "auto"
      ? await (await import("./slots/leases.js")).autoSlot(home, assets.model, mayLease)
      : { slot: wanted, isLeased: true };
  const mode = requestedNetwork(assets.model, settings);
  const isOutOfReach = mode === "auto" && (await import("./network/choose-mode.js")).whyNotPrivate() !== undefined;
  const place: Place = {
    ...home,
    env,
    slot,
    root: project.checkout,
    slotDir: slotDirOf(home, { env, slot }),
    ephemeralRoot: null,
    excluded,
    network: mode !== "auto" ? mode : isOutOfReach ? "routed" : "private",
    program: project.program,
    assetsFolder: "folder" in project.source ? project.source.folder : null,
    tmpBase: resolve(caller.TMPDIR || "/tmp"),
    inherited: inheritedSettings(assets, settings),
  };
  const workspace = { ...common, place, isUnleased: !isLeased };
  if (wanted === "auto" && mayLease) await (await import("./slots/give-way.js")).clearTripwires(workspace);
  return workspace;
}
