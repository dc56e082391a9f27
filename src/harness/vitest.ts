// The entry point of `nixfied/vitest`.
import { requireVitest } from "../api/installation.js";
import { openSlot, type SlotOptions } from "./open-slot.js";
import type { TestSlot } from "./test-slot.js";

export type { SlotOptions, TestSlot };

requireVitest();
// Import vitest after the check above, so that a missing one gives our message and not the module loader's.
const { afterAll, beforeEach, expect } = await import("vitest");

const CLEAN_UP_MS = 120_000;
const SHOWN_LOG_LINES = 30;

interface FileSlot {
  file: string | undefined;
  slot: TestSlot;
  close(): Promise<void>;
}

let current: FileSlot | undefined;

async function openFor(file: string | undefined, options: SlotOptions | undefined): Promise<FileSlot> {
  const slot = await openSlot(options);
  const before = Object.keys(slot.variables).map((name) => [name, process.env[name]] as const);
  Object.assign(process.env, slot.variables);
  const close = (): Promise<void> => {
    current = undefined;
    for (const [name, value] of before) {
      if (value === undefined) Reflect.deleteProperty(process.env, name);
      else process.env[name] = value;
    }
    return slot.dispose();
  };
  return { file, slot, close };
}

async function showLogs(slot: TestSlot): Promise<void> {
  for (const [name, text] of Object.entries(await slot.logs(SHOWN_LOG_LINES).catch(() => ({})))) {
    console.error(`the end of the log of service ${name}:\n${text}`);
  }
}

/**
 * Gives this test file a slot, with its variables in `process.env`. Await it at the top of the file or of a setup file,
 * where no test's time limit applies. A later call without options returns the same slot.
 */
export async function useSlot(options?: SlotOptions): Promise<TestSlot> {
  const file = expect.getState().testPath;
  if (current !== undefined && current.file === file) {
    if (options === undefined) return current.slot;
    throw new Error("this file has a slot already. Call useSlot() without options to get it, or openSlot for another.");
  }
  // Close any earlier file's slot: without isolation the worker is reused, and a file with no tests skips `afterAll`.
  await current?.close();
  const { slot, close } = (current = await openFor(file, options));
  beforeEach(({ onTestFailed }) => onTestFailed(() => showLogs(slot)));
  afterAll(close, CLEAN_UP_MS);
  return slot;
}
