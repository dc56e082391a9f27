import { lstatSync } from "node:fs";
import { join } from "node:path";
import { realPathOf } from "../../host/files.js";
import { handlesOf } from "../../host/observing/open-handles.js";
import { listProcesses } from "../../host/processes/process-table.js";
import { asText, pathIn } from "../../host/trees/tree.js";
import { originalOf } from "../state/copy-layout.js";
import { selectEntries } from "../ephemeral/selection.js";
import type { ActiveRun } from "../runs/active-run.js";

/** The tolerance for comparing times, because file timestamps come from a coarser clock than `Date.now`. */
export const CLOCK_SLACK_MS = 10;

/** Whether a file is unchanged since that time. Opening for writing is no proof: SQLite does that even to read. */
export function isUntouched(path: string, sinceMs: number): boolean {
  try {
    return lstatSync(path).ctimeMs < sinceMs - CLOCK_SLACK_MS;
  } catch {
    return false;
  }
}

/**
 * Records the change time of each file that an ephemeral copy would hold. Ignored files are left out, because a running
 * `dev` writes those.
 */
export function snapshotCheckout({ workspace: { assets, context }, artifactsDir }: ActiveRun): Map<string, number> {
  const checkout = realPathOf(originalOf(context.checkout, assets.model.ephemeral));
  const ours = [context.stateRoot, context.registryDir, context.tmpBase, artifactsDir].map(realPathOf);
  const entries = selectEntries(checkout, { ...assets.model.ephemeral, includeIgnored: [] }, ours);
  return new Map(
    entries.flatMap(({ path, kind }) => {
      const entry = kind === "folder" ? undefined : lstatSync(pathIn(checkout, path), { throwIfNoEntry: false });
      return entry === undefined ? [] : [[join(checkout, asText(path)), entry.ctimeMs] as const];
    }),
  );
}

/**
 * Lists the files that were added, changed or removed, and when. A file that is still open for writing is left out: the
 * cells have ended, so the writer is not one of them.
 */
export function changesSince(
  before: Map<string, number>,
  test: ActiveRun,
): { path: string; atMs: number | undefined }[] {
  const after = snapshotCheckout(test);
  const changed = new Set([...before.keys(), ...after.keys()].filter((path) => before.get(path) !== after.get(path)));
  const pids = changed.size === 0 ? [] : listProcesses().map(({ pid }) => pid);
  for (const handle of handlesOf(pids, (path) => changed.has(path)))
    if (handle.type === "file") changed.delete(handle.path);
  return [...changed].map((path) => ({ path, atMs: after.get(path) }));
}
