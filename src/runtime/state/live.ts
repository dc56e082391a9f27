import { join } from "node:path";
import { namesIn, readJson, removeFile, writeAtomically } from "../../host/files.js";
import { isAlive, type Identity } from "../../host/process-table.js";
import type { Model } from "../../model/types.js";
import type { CheckoutPaths, SlotContext } from "./paths.js";
import { fromStored, toStored } from "./stored-names.js";

export const CONTEXT_VARIABLE = "NIXFIED_CONTEXT";

/**
 * One file for each run or service that is at work. It tells others that the slot is in use, tells calls inside the
 * run where they are, and tells whoever finds its process dead what to clean up.
 */
export interface LiveEntry {
  version: 1;
  id: string;
  kind: "run" | "service";
  /** The run's target, or the service's name. */
  label: string;
  process: Identity;
  ownerTag: string;
  /** Marks of tasks that may leave daemons. */
  spared: string[];
  tmpDir: string;
  context: SlotContext;
  /** The runs that this one is inside of, the nearest first. */
  ancestors: string[];
  /** Set if this run has the slot to itself and answers for the ephemeral root. */
  retention: Model["ephemeral"] | null;
  /** Set for a run that only directs others, as `test-isolation` does. */
  usesNoSlot?: boolean;
  /** For a test slot, the process that asked for it. */
  openedBy?: Identity;
  /** Ports that it holds only until somebody wants them. */
  tripwires?: number[];
}

export const liveDirOf = (paths: Pick<CheckoutPaths, "projectDir">): string => join(paths.projectDir, "live");

export const livePathOf = ({ context, id }: LiveEntry): string => join(liveDirOf(context), `${id}.json`);

export function writeLive(entry: LiveEntry): void {
  writeAtomically(livePathOf(entry), JSON.stringify(toStored(entry)));
}

export function removeLive(entry: LiveEntry): void {
  removeFile(livePathOf(entry));
}

export function readLive(path: string): LiveEntry | undefined {
  const entry = readJson<LiveEntry>(path);
  return entry?.version === 1 ? fromStored(entry) : undefined;
}

/** The project's entries in all its checkouts, also those whose process has died. */
export function allEntries(paths: Pick<CheckoutPaths, "projectDir">): LiveEntry[] {
  const names = namesIn(liveDirOf(paths)).filter((name) => name.endsWith(".json"));
  return names.flatMap((name) => readLive(join(liveDirOf(paths), name)) ?? []);
}

export function liveEntries(paths: Pick<CheckoutPaths, "projectDir">): LiveEntry[] {
  return allEntries(paths).filter((entry) => isAlive(entry.process));
}

export function describeEntry({ kind, id, label, context }: LiveEntry): string {
  return `${kind === "run" ? `run ${id} (${label})` : `service "${label}"`} of ${context.checkout}`;
}

/** Random first, so that a short prefix is unique. */
export function newId(): string {
  return Math.floor(Math.random() * 2 ** 48)
    .toString(16)
    .padStart(12, "0");
}
