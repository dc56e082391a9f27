import { join } from "node:path";
import { makePrivateFolder, namesIn, removeTree } from "../../host/files.js";
import { expired } from "../../kernel/runs/retention.js";
import type { Model } from "../../model/types.js";
import { allEntries } from "../state/live.js";
import { runsDirOf, type CheckoutPaths } from "../state/paths.js";

/** A run folder's name holds its start time, so that pruning need not open any file. */
const FOLDER_NAME = /^(\d{13})-([0-9a-f]{12})$/;

/** The files in a run's folder by which `wait` tells how it ended. Only a detached run has the last three. */
export const RUN_FILES = {
  errors: "errors.log",
  output: "output.log",
  announced: "detached.json",
  exitCode: "exit-code",
};

/** Lists the folders of the runs whose id begins with the prefix. */
export function runFoldersOf(paths: CheckoutPaths, prefix: string): { runId: string; folder: string }[] {
  return namesIn(runsDirOf(paths)).flatMap((name) => {
    const runId = FOLDER_NAME.exec(name)?.[2];
    return runId?.startsWith(prefix) ? { runId, folder: join(runsDirOf(paths), name) } : [];
  });
}

export const findRunFolder = (paths: CheckoutPaths, runId: string): string | undefined =>
  runFoldersOf(paths, runId).find((one) => one.runId === runId)?.folder;

/** Makes the folder for the run's logs. Its artifacts and summary go there too, unless CI_ARTIFACTS_DIR is set. */
export function makeRunFolder(paths: CheckoutPaths, runId: string): string {
  const folder = join(runsDirOf(paths), `${Date.now()}-${runId}`);
  makePrivateFolder(join(folder, "logs"));
  return folder;
}

/**
 * Removes old runs' logs and artifacts. Their records stay in the registry. A folder counts as a run's only by the form
 * of its name, and as finished only if no live entry has its id.
 */
export function pruneRunFolders(paths: CheckoutPaths, { maxKept, maxAgeDays }: Model["runs"]): void {
  const folders = namesIn(runsDirOf(paths))
    .filter((name) => FOLDER_NAME.test(name))
    .map((path) => ({ path, timeMs: parseInt(path, 10) }));
  const old = expired(folders, { maxCount: maxKept, maxAgeMs: maxAgeDays * 86_400_000 }, Date.now());
  const inUse = old.length === 0 ? [] : allEntries(paths).map(({ id }) => id);
  for (const name of old) if (!inUse.some((id) => name.endsWith(id))) removeTree(join(runsDirOf(paths), name));
}
