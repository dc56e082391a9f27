import { existsSync, lstatSync, utimesSync } from "node:fs";
import { join } from "node:path";
import { deleteBulk } from "../../host/trees/delete-bulk.js";
import { namesIn, readJson, removeTree, writeAtomically } from "../../host/files.js";
import { ownerTagFor } from "../../host/processes/ownership.js";
import { expired, type Kept } from "../../kernel/runs/retention.js";
import type { Model } from "../../model/types.js";
import { allEntries, type LiveEntry } from "../state/live.js";
import { rootsDirOf, type ProjectPaths, type SlotContext } from "../state/paths.js";
import { placeInCopy } from "../state/copy-layout.js";

export const ROOT_MARKER = "nixfied-root.json";

export interface RootMarker {
  version: 1;
  runId: string;
  /** Set before the run prunes old roots, so that two runs that end together each count the other's root. */
  ended: boolean;
  /** The state folder of the checkout that made it, so that it is pruned with that. An earlier release wrote none. */
  checkoutDir?: string;
}

export const newMarker = ({ checkoutDir }: SlotContext, runId: string): RootMarker => ({
  version: 1,
  runId,
  ended: false,
  checkoutDir,
});

/** The kept roots of a checkout's failed runs. */
export function keptRootsOf(project: ProjectPaths, checkoutDir: string): string[] {
  return namesIn(rootsDirOf(project)).flatMap((name) => {
    const marker = readJson<RootMarker>(join(rootsDirOf(project), name, ROOT_MARKER));
    return marker?.runId === name && marker.checkoutDir === checkoutDir ? join(rootsDirOf(project), name) : [];
  });
}

/** The context of a run or a test slot that has throwaway service data, but works on the same project files. */
export function freshDataContext(context: SlotContext, runId: string): SlotContext {
  const ephemeralRoot = join(rootsDirOf(context), runId);
  return { ...context, ephemeralRoot, slotDir: join(ephemeralRoot, "slot") };
}

/** The context of an ephemeral run. It only names the folders, and makes none. */
export function ephemeralContext(context: SlotContext, runId: string, options: Model["ephemeral"]): SlotContext {
  const root = join(rootsDirOf(context), runId, "source", placeInCopy(context.checkout, options));
  return { ...freshDataContext(context, runId), root };
}

/** Removes the marker last. If the removal is interrupted, a later run can then still recognise and prune the root. */
async function removeRoot(root: string, ownerTag: string): Promise<void> {
  if (lstatSync(root, { throwIfNoEntry: false })?.isDirectory() !== true) return removeTree(root);
  await deleteBulk(root, ROOT_MARKER, ownerTag);
  for (const name of namesIn(root)) if (name !== ROOT_MARKER) removeTree(join(root, name));
  removeTree(root);
}

function keepRoot(root: string, marker: RootMarker): void {
  utimesSync(root, new Date(), new Date());
  try {
    writeAtomically(join(root, ROOT_MARKER), JSON.stringify({ ...marker, ended: true }));
  } catch {
    // Go on, because pruning frees space. The root counts as ended anyway once the run's live entry is gone.
  }
}

function failedRoots(context: SlotContext): Kept[] {
  const names = namesIn(rootsDirOf(context));
  // List the roots first: a run writes its entry before it makes its root, so each listed root's entry is found.
  const inUse = allEntries(context).map((entry) => entry.context.ephemeralRoot);
  return names.flatMap((name) => {
    const path = join(rootsDirOf(context), name);
    const entry = lstatSync(path, { throwIfNoEntry: false });
    const marker = entry?.isDirectory() ? readJson<RootMarker>(join(path, ROOT_MARKER)) : undefined;
    const hasEnded = marker?.runId === name && (marker.ended || !inUse.includes(path));
    return entry !== undefined && hasEnded ? [{ path, timeMs: entry.mtimeMs }] : [];
  });
}

/**
 * Keeps or removes the run's root, then prunes the project's failed ones. Returns the root if it is still there. The
 * run's own root is named by its live entry, and any other counts only with a marker that names its folder.
 */
export async function closeRoot(entry: LiveEntry, hasFailed: boolean): Promise<string | null> {
  const { context, retention: options } = entry;
  if (options === null) return null;
  const ownerTag = ownerTagFor(entry.ownerTag, 0);
  const root = context.ephemeralRoot as string;
  const marker = readJson<RootMarker>(join(root, ROOT_MARKER));
  if (hasFailed && options.keepFailures && marker !== undefined) keepRoot(root, marker);
  else await removeRoot(root, ownerTag);
  const limits = { maxCount: options.maxFailedRoots, maxAgeMs: options.maxFailedRootAgeHours * 3_600_000 };
  for (const path of expired(failedRoots(context), limits, Date.now())) await removeRoot(path, ownerTag);
  return existsSync(root) ? root : null;
}
