import { basename, join, relative } from "node:path";
import { isFolderOf } from "../../host/processes/beacon.js";
import { isInside, namesIn, readJson, realPathOf, removeFile, writeAtomically } from "../../host/files.js";
import { describeProcess, isOutOfReach, mayBeAlive } from "../../host/processes/liveness.js";
import { isForeign, type Identity } from "../../host/processes/process-table.js";
import type { Model } from "../../model/types.js";
import { beaconsDirOf, rootsDirOf, type CheckoutPaths, type SlotContext } from "./paths.js";
import { fromStored, toStored } from "./stored-names.js";

export { CONTEXT_VARIABLE } from "../../model/slot-description.js";

/**
 * The file that describes an active run or service. It tells others that the slot is in use, gives calls inside the run
 * their slot context, and tells whoever finds its process dead what to clean up.
 */
export interface LiveEntry {
  version: 1;
  id: string;
  kind: "run" | "service";
  /** The run's target, or the service's name. */
  label: string;
  process: Identity;
  ownerTag: string;
  /** The owner tags of tasks that may leave daemons. */
  spared: string[];
  tmpDir: string;
  context: SlotContext;
  /** The ports that it may listen on, for other projects to avoid. An earlier release wrote none. */
  ports?: number[];
  /** The runs that this one is inside of, the nearest first. */
  ancestors: string[];
  /** True if this run borrowed its slot. It then has throwaway data, in an ephemeral root that it must clean up. */
  isBorrowed?: boolean;
  /** For a borrowed slot, the rules for keeping that root. */
  retention: Model["ephemeral"] | null;
  /** Set for a run that only directs others, as `test-isolation` does. */
  usesNoSlot?: boolean;
  /** True if the run lives in a program that calls `nixfied/api`. It is asked to stop by a file, never by a signal. */
  isEmbedded?: boolean;
  /** For a test slot, the process that asked for it. */
  openedBy?: Identity;
  /** The ports that this run holds as tripwires, and gives up on request. */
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

/**
 * An entry is the proof on which processes are stopped and folders deleted, so it counts only if all that it names is
 * derived from its own id and lies where it was found. That rules out a damaged entry, and one in a copied state folder.
 */
function isGenuine(entry: LiveEntry, path: string): boolean {
  const { id, ownerTag, tmpDir, context, retention } = entry;
  return (
    /^[0-9a-f]{12}$/.test(id) &&
    /^[1-8]\d{11}$/.test(ownerTag) &&
    Number.isInteger(entry.process.pid) &&
    /^\d/.test(entry.process.start) &&
    [entry.spared, entry.ancestors].every(Array.isArray) &&
    basename(tmpDir) === `nixfied-${id}` &&
    (retention === null || context.ephemeralRoot === join(rootsDirOf(context), id)) &&
    (livePathOf(entry) === path || realPathOf(livePathOf(entry)) === realPathOf(path))
  );
}

/**
 * A container may have the state folder mounted at another path than we do. Its entry's beacon proves that the folder
 * is the same one, and the entry is then given our paths.
 */
function withOurPaths(entry: LiveEntry, path: string): LiveEntry {
  const { context, process } = entry;
  const stateRoot = join(path, relative(livePathOf(entry), context.stateRoot));
  if (stateRoot === context.stateRoot || !isForeign(process)) return entry;
  if (!isFolderOf(basename(process.beacon ?? ""), beaconsDirOf(stateRoot))) return entry;
  const translate = (value: unknown): unknown =>
    typeof value === "string" && isInside(value, context.stateRoot)
      ? join(stateRoot, relative(context.stateRoot, value))
      : value;
  const translated = Object.entries(context).map(([key, value]) => [key, translate(value)]);
  return { ...entry, context: Object.fromEntries(translated) as SlotContext };
}

export function readLive(path: string): LiveEntry | undefined {
  const stored = readJson<LiveEntry>(path);
  try {
    const entry = stored?.version === 1 ? withOurPaths(fromStored(stored), path) : undefined;
    if (entry === undefined || !isGenuine(entry, path)) return undefined;
    // An earlier release said that a slot was borrowed only by its rules of retention.
    return { ...entry, isBorrowed: entry.retention !== null };
  } catch {
    return undefined; // A part is missing, or is of the wrong type.
  }
}

/** Reads the project's live entries from all its checkouts, including those whose process has died. */
export function allEntries(paths: Pick<CheckoutPaths, "projectDir">): LiveEntry[] {
  const names = namesIn(liveDirOf(paths)).filter((name) => name.endsWith(".json"));
  return names.flatMap((name) => readLive(join(liveDirOf(paths), name)) ?? []);
}

export function liveEntries(paths: Pick<CheckoutPaths, "projectDir">): LiveEntry[] {
  return allEntries(paths).filter((entry) => mayBeAlive(entry.process));
}

export function describeEntry({ kind, id, label, context, process }: LiveEntry): string {
  const where = isOutOfReach(process) ? ` (${describeProcess(process)})` : "";
  return `${kind === "run" ? `run ${id} (${label})` : `service "${label}"`} of ${context.checkout}${where}`;
}

/**
 * Makes an id for a run or service. It is random from the first digit, so that a short prefix is likely to be unique.
 */
export function newId(): string {
  return Math.floor(Math.random() * 2 ** 48)
    .toString(16)
    .padStart(12, "0");
}
