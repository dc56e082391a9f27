// The entry point of `nixfied/jest`: a test environment. Jest loads it once in each worker, outside the tests' sandbox.
import { createRequire } from "node:module";
import { join, resolve } from "node:path";
import { isDeepStrictEqual } from "node:util";
import { installation } from "../api/installation.js";
import { openSlotClient, type SlotOptions } from "./open-slot.js";
import { exportVariables, logsToShow } from "./runner-support.js";
import type { SlotClient } from "./slot-client.js";
import type { TestSlot } from "./test-slot.js";

declare global {
  /** The worker's slot, in a test whose environment is `nixfied/jest`. */
  var slot: TestSlot;
}

/** The part of Jest's types that is used here, so that this package's types need no Jest. */
interface Config {
  projectConfig: { rootDir: string; testEnvironmentOptions: Record<string, unknown> };
}

interface NodeEnvironment {
  global: typeof globalThis;
  setup(): Promise<void>;
  teardown(): Promise<void>;
}

type EnvironmentClass = new (config: Config, context: unknown) => NodeEnvironment;

/** The options that are Jest's own. Any other is a slot option, or a mistake. */
const JEST_OPTIONS = ["customExportConditions", "globalsCleanup"];

/** A project depends on Jest and not on its environment, so a strict package manager shows that only to Jest itself. */
function loadNodeEnvironment(): EnvironmentClass {
  const ways = [[], ["jest", "@jest/core", "jest-config"]];
  for (const way of ways)
    for (const start of [join(process.cwd(), "package.json"), installation.program])
      try {
        const from = way.reduce((path, name) => createRequire(path).resolve(name), start);
        return (createRequire(from)("jest-environment-node") as { TestEnvironment: EnvironmentClass }).TestEnvironment;
      } catch (error) {
        if ((error as NodeJS.ErrnoException).code !== "MODULE_NOT_FOUND") throw error;
      }
  throw new Error("nixfied/jest needs Jest 28 or later. Install it: npm install --save-dev jest@30");
}

/** Jest tells no worker of its end. The slot is freed when the process that holds it sees this one go. */
let held: { slot: SlotClient; options: SlotOptions; restore(): void } | undefined;

async function workerSlot(options: SlotOptions): Promise<SlotClient> {
  if (held?.slot.isOpen && isDeepStrictEqual(held.options, options)) {
    await held.slot.start(...(options.services ?? []));
    return held.slot;
  }
  held?.restore();
  await held?.slot.dispose();
  held = undefined;
  const slot = await openSlotClient(options);
  // A process that a test starts gets the real environment, and not the sandbox's copy.
  held = { slot, options, restore: exportVariables(slot, process.env) };
  return slot;
}

const Base: EnvironmentClass = loadNodeEnvironment();

export default class SlotEnvironment extends Base {
  private readonly options: SlotOptions;
  private slot: SlotClient | undefined;

  constructor(config: Config, context: unknown) {
    super(config, context);
    const { rootDir, testEnvironmentOptions } = config.projectConfig;
    const own = Object.entries(testEnvironmentOptions).filter(([name]) => !JEST_OPTIONS.includes(name));
    const options: SlotOptions = Object.fromEntries(own);
    this.options = options.project === undefined ? options : { ...options, project: resolve(rootDir, options.project) };
  }

  override async setup(): Promise<void> {
    await super.setup();
    this.global.slot = this.slot = await workerSlot(this.options);
    exportVariables(this.slot, this.global.process.env);
  }

  async handleTestEvent({ name, test }: { name: string; test?: { errors: unknown[] } }): Promise<void> {
    if (name !== "test_done" || this.slot === undefined) return;
    if (test?.errors.length)
      for (const [title, text] of await logsToShow(this.slot)) this.global.console.error(`${title}:\n${text}`);
    await this.slot.undoFaults();
  }

  override async teardown(): Promise<void> {
    await this.slot?.undoFaults();
    await super.teardown();
  }
}
