import { resolve } from "node:path";
import { installation } from "../api/installation.js";
import { CONTEXT_VARIABLE, SLOT_VARIABLES } from "../model/slot-description.js";
import { apiDriver, canCallApi } from "./api-driver.js";
import type { Launcher } from "./call.js";
import { commandDriver, exclusionFlags } from "./command-driver.js";
import type { Driver } from "./driver.js";
import { SlotClient } from "./slot-client.js";
import { holdSlot } from "./slot-holder.js";
import type { TestSlot } from "./test-slot.js";

export interface SlotOptions {
  /** The declaration, or its folder. Default: the nearest one. */
  project?: string;
  /** The environment. Default: PROJECT_ENV, or else the project's own default. */
  env?: string;
  /** Tasks to run first, in this order, such as a migration. The services that they require stay up. */
  setup?: string[];
  /** Services to start after those tasks. */
  services?: string[];
  /** Variables for the slot's services and tasks. They win over the declaration's, and `${NAME}` expands as in `env`. */
  variables?: Record<string, string>;
  /** Services that tests will cut off or delay. Any other is restarted once, when that is first done to it. */
  faults?: string[];
  /** Services to exclude from everything that happens in the slot, as `--exclude-services` does. */
  excludeServices?: string[];
  /** Work in a fresh copy of the project. Service data is fresh either way. */
  ephemeral?: boolean;
  /** How long to wait while every slot is in use. Default: 300. */
  waitSec?: number;
  /** The command to drive, with its first arguments. Default: this package's own. */
  runtime?: string[];
}

export const SLOT_OPTIONS: (keyof SlotOptions)[] = [
  "project",
  "env",
  "setup",
  "services",
  "variables",
  "faults",
  "excludeServices",
  "ephemeral",
  "waitSec",
  "runtime",
];
const LIST_OPTIONS = ["setup", "services", "faults", "excludeServices", "runtime"] as const;

/** Checks the options at run time, because Cucumber's parameters and plain JavaScript are not type-checked. */
function checkOptions(options: SlotOptions): void {
  const unknown = Object.keys(options).find((name) => !SLOT_OPTIONS.includes(name as keyof SlotOptions));
  if (unknown !== undefined) throw new TypeError(`unknown slot option "${unknown}"; known: ${SLOT_OPTIONS.join(", ")}`);
  const notList = LIST_OPTIONS.find((name) => options[name] !== undefined && !Array.isArray(options[name]));
  if (notList !== undefined) throw new TypeError(`the slot option "${notList}" must be a list of strings`);
  if (options.env !== undefined && typeof options.env !== "string")
    throw new TypeError(
      'the slot option "env" names an environment, such as "test". To set variables, use "variables".',
    );
  const { variables = {} } = options;
  if (typeof variables !== "object" || variables === null || Array.isArray(variables))
    throw new TypeError('the slot option "variables" must be an object, such as { LOG_LEVEL: "debug" }');
}

/** Opens a slot with the members that only the runners' entry points use. `first` runs before anything starts in it. */
export async function openSlotClient(
  options: SlotOptions = {},
  first?: (slot: SlotClient) => Promise<void>,
): Promise<SlotClient> {
  checkOptions(options);
  const project = options.project === undefined ? undefined : resolve(options.project);
  const { env, setup = [], services = [], faults = [], variables, waitSec, runtime } = options;
  const launcher: Launcher = {
    argv: [
      ...(runtime ?? [process.execPath, installation.program]),
      ...(project === undefined ? [] : [`--project=${project}`]),
    ],
    cwd: process.cwd(),
    env: { ...process.env, ...(env !== undefined && { PROJECT_ENV: env }) },
  };
  const flags = [
    ...exclusionFlags(options),
    ...(options.ephemeral ? ["--ephemeral"] : []),
    ...(waitSec === undefined ? [] : [`--timeout=${waitSec}`]),
  ];
  const holder = await holdSlot(
    { ...launcher, env: { ...launcher.env, [SLOT_VARIABLES]: variables && JSON.stringify(variables) } },
    flags,
    runtime === undefined,
  );
  const { [CONTEXT_VARIABLE]: context, NIX_ENV } = holder.description.variables;
  const inside = { ...launcher, env: { ...launcher.env, [CONTEXT_VARIABLE]: context, NIX_ENV } };
  const chooseDriver = (): Driver =>
    runtime === undefined && canCallApi()
      ? apiDriver({ cwd: inside.cwd, env: inside.env, project })
      : commandDriver(inside);
  const slot = new SlotClient(holder, inside, chooseDriver);
  try {
    const ignored = Object.entries(variables ?? {}).find(
      ([name, value]) => value !== undefined && !Object.hasOwn(slot.variables, name),
    );
    if (ignored !== undefined) throw new TypeError(`that runtime does not know the slot option "variables"`);
    for (const service of faults) await slot.prepareFaults(service);
    await first?.(slot);
    for (const task of setup) await slot.prepare(task);
    await slot.start(...services);
  } catch (error) {
    await slot.dispose();
    throw error;
  }
  return slot;
}

/**
 * Takes a free slot, with fresh service data. A background process holds the slot, and cleans up when the slot is
 * disposed of or when this process ends in any way.
 */
export function openSlot(options: SlotOptions = {}): Promise<TestSlot> {
  return openSlotClient(options);
}
