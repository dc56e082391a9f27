// The entry point of `nixfied/vitest`.
import { isDeepStrictEqual } from "node:util";
import { requireRunner } from "../api/installation.js";
import { openSlotClient, type SlotOptions } from "./open-slot.js";
import { exportVariables, logsToShow } from "./runner-support.js";
import type { SlotClient } from "./slot-client.js";
import type { TestSlot } from "./test-slot.js";

export type { SlotOptions, TestSlot };

requireRunner("vitest", "nixfied/vitest");
// Import vitest after the check above, so that a missing one gives our message and not the module loader's.
const { afterAll, afterEach, beforeEach, expect } = await import("vitest");

const CLEAN_UP_MS = 120_000;

export interface UseOptions {
  /** With `worker`, a worker that vitest reuses keeps the slot for its next file, with the data. Default: `file`. */
  scope?: "file" | "worker";
}

interface FileSlot {
  file: string | undefined;
  /** The options of a slot that the next file may take over. */
  sharedAs: SlotOptions | undefined;
  slot: SlotClient;
  close(): Promise<void>;
}

let current: FileSlot | undefined;

async function open(options: SlotOptions, sharedAs: SlotOptions | undefined): Promise<FileSlot> {
  const slot = await openSlotClient(options);
  const restore = exportVariables(slot, process.env);
  const close = (): Promise<void> => {
    current = undefined;
    restore();
    return slot.dispose();
  };
  return { file: undefined, sharedAs, slot, close };
}

async function showLogs(slot: TestSlot): Promise<void> {
  for (const [title, text] of await logsToShow(slot)) console.error(`${title}:\n${text}`);
}

/**
 * Gives this test file a slot, with its variables in `process.env`. Await it at the top of the file or of a setup file,
 * where no test's time limit applies. A later call without options returns the same slot.
 */
export async function useSlot(options?: SlotOptions, { scope = "file" }: UseOptions = {}): Promise<TestSlot> {
  if (scope !== "file" && scope !== "worker") throw new TypeError('the scope of useSlot must be "file" or "worker"');
  const file = expect.getState().testPath;
  if (current !== undefined && current.file === file) {
    if (options === undefined) return current.slot;
    throw new Error("this file has a slot already. Call useSlot() without options to get it, or openSlot for another.");
  }
  const sharedAs = scope === "worker" ? (options ?? {}) : undefined;
  if (sharedAs !== undefined && current?.slot.isOpen && isDeepStrictEqual(current.sharedAs, sharedAs)) {
    await current.slot.start(...(sharedAs.services ?? []));
  } else {
    // Close any earlier file's slot: without isolation the worker is reused, and a file with no tests skips `afterAll`.
    await current?.close();
    current = await open(options ?? {}, sharedAs);
  }
  const { slot, close } = Object.assign(current, { file });
  beforeEach(({ onTestFailed }) => onTestFailed(() => showLogs(slot)));
  afterEach(() => slot.undoFaults(), CLEAN_UP_MS);
  if (scope === "file") afterAll(close, CLEAN_UP_MS);
  return slot;
}
