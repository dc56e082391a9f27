import type { Socket } from "node:net";
import { join, resolve } from "node:path";
import type { SlotDescription } from "../model/slot-description.js";
import { product } from "../runtime/product.js";
import { CONTEXT_VARIABLE } from "../runtime/state/live.js";
import { Call, errorOf, wholeLines, type Launcher } from "./call.js";
import { exclusionFlags, SlotClient } from "./slot-client.js";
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
  "excludeServices",
  "ephemeral",
  "waitSec",
  "runtime",
];
const LIST_OPTIONS = ["setup", "services", "excludeServices", "runtime"] as const;

/** Checks the options at run time, because Cucumber's parameters and plain JavaScript are not type-checked. */
function checkOptions(options: SlotOptions): void {
  const unknown = Object.keys(options).find((name) => !SLOT_OPTIONS.includes(name as keyof SlotOptions));
  if (unknown !== undefined) throw new TypeError(`unknown slot option "${unknown}"; known: ${SLOT_OPTIONS.join(", ")}`);
  const notList = LIST_OPTIONS.find((name) => options[name] !== undefined && !Array.isArray(options[name]));
  if (notList !== undefined) throw new TypeError(`the slot option "${notList}" must be a list of strings`);
}

function descriptionFrom(holder: Call): Promise<SlotDescription> {
  return new Promise<string>((done, fail) => {
    holder.child.stdout.on("data", () => {
      // Match only a document on one line. An error is printed as JSON too, but on several lines.
      const line = wholeLines(holder.printed.stdout).find((text) => text.startsWith("{") && text.endsWith("}"));
      if (line !== undefined) done(line);
    });
    holder.result.then((result) => fail(errorOf("nixfied open-slot", result)), fail);
  }).then((line) => JSON.parse(line) as SlotDescription);
}

function keepsThisProcessAlive({ child }: Call, isKept: boolean): void {
  for (const handle of [child, ...(child.stdio as unknown as Socket[])]) handle[isKept ? "ref" : "unref"]();
}

/**
 * Takes a free slot, with fresh service data. A background process holds the slot, and cleans up when the slot is
 * disposed of or when this process ends in any way.
 */
export async function openSlot(options: SlotOptions = {}): Promise<TestSlot> {
  checkOptions(options);
  const { project, env, setup = [], services = [], waitSec, runtime } = options;
  const launcher: Launcher = {
    argv: [
      ...(runtime ?? [process.execPath, join(product.folder, "nixfied.cjs")]),
      ...(project === undefined ? [] : [`--project=${resolve(project)}`]),
    ],
    cwd: process.cwd(),
    env: { ...process.env, ...(env !== undefined && { PROJECT_ENV: env }) },
  };
  const holder = new Call(launcher, [
    "open-slot",
    "--json",
    ...exclusionFlags(options),
    ...(options.ephemeral ? ["--ephemeral"] : []),
    ...(waitSec === undefined ? [] : [`--timeout=${waitSec}`]),
  ]);
  const description = await descriptionFrom(holder);
  keepsThisProcessAlive(holder, false);
  holder.followWarnings((line) => console.warn(line));
  const { [CONTEXT_VARIABLE]: context, NIX_ENV } = description.variables;
  const inside = { ...launcher, env: { ...launcher.env, [CONTEXT_VARIABLE]: context, NIX_ENV } };
  const slot = new SlotClient(description, inside, async () => {
    keepsThisProcessAlive(holder, true);
    const result = await holder.finish();
    // A code from 128 up means that a signal stopped the process, which still cleaned up.
    if (result.exitCode > 0 && result.exitCode < 128) throw errorOf("closing the slot", result);
  });
  try {
    for (const task of setup) await slot.prepare(task);
    await slot.start(...services);
  } catch (error) {
    await slot.dispose();
    throw error;
  }
  return slot;
}
