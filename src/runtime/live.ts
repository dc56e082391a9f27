import { join } from "node:path";
import { namesIn, readJson, removeFile, writeAtomically } from "../host/files.js";
import { isAlive, type Identity } from "../host/process-table.js";
import type { Model } from "../model/types.js";
import type { Home, Place } from "./place.js";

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
  mark: string;
  /** Marks of tasks that may leave daemons. */
  spared: string[];
  tmpDir: string;
  place: Place;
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

export const liveDirOf = (home: Pick<Home, "projectDir">): string => join(home.projectDir, "live");

export const livePathOf = ({ place, id }: LiveEntry): string => join(liveDirOf(place), `${id}.json`);

export function writeLive(entry: LiveEntry): void {
  writeAtomically(livePathOf(entry), JSON.stringify(entry));
}

export function removeLive(entry: LiveEntry): void {
  removeFile(livePathOf(entry));
}

export function readLive(path: string): LiveEntry | undefined {
  const entry = readJson<LiveEntry>(path);
  return entry?.version === 1 ? entry : undefined;
}

/** The project's entries in all its checkouts, also those whose process has died. */
export function allEntries(home: Pick<Home, "projectDir">): LiveEntry[] {
  const names = namesIn(liveDirOf(home)).filter((name) => name.endsWith(".json"));
  return names.flatMap((name) => readLive(join(liveDirOf(home), name)) ?? []);
}

export function liveEntries(home: Pick<Home, "projectDir">): LiveEntry[] {
  return allEntries(home).filter((entry) => isAlive(entry.process));
}

export function describeEntry({ kind, id, label, place }: LiveEntry): string {
  return `${kind === "run" ? `run ${id} (${label})` : `service "${label}"`} of ${place.checkout}`;
}

/** Random first, so that a short prefix is unique. */
export function newId(): string {
  return Math.floor(Math.random() * 2 ** 48)
    .toString(16)
    .padStart(12, "0");
}
