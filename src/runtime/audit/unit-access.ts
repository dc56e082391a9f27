import { existsSync } from "node:fs";
import { basename, dirname, join, relative } from "node:path";
import { isFile, isInside, realPathOf, removeFile } from "../../host/files.js";
import { Globs } from "../../host/globs/globs.js";
import { listMatches } from "../../host/globs/list-matches.js";
import { ProcessActions, type SystemAction } from "../../host/observing/actions.js";
import { readTrace } from "../../host/observing/trace-reader.js";
import { isAnotherCheckout } from "../../host/trees/other-checkouts.js";
import { trackedPackageFiles } from "../../host/trees/tracked-packages.js";
import { foldersAbove } from "../../kernel/files/folders.js";
import { stampsOf } from "../cache/input-changes.js";
import type { SlotContext } from "../state/paths.js";

/** The project's files at one moment, without installed packages. Each path maps to its stamp. */
export interface ProjectFiles {
  stamps: Map<string, string>;
  folders: Set<string>;
}

/** The files that a unit touched, relative to the project's root. */
export interface Access {
  read: Set<string>;
  written: Set<string>;
  /** Why the lists may be incomplete, if they may. */
  gap?: string;
}

export interface Trace {
  file: string;
  cwd: string;
}

const INSTALLED = /(^|\/)(node_modules|site-packages)\//;

export async function listProject({ root, stateRoot }: SlotContext, signal: AbortSignal): Promise<ProjectFiles> {
  const options = { followsLinks: false, skips: realPathOf(stateRoot), signal };
  const { paths, folders } = await listMatches(root, new Globs(["**"]), options);
  const files = [...paths].filter((path) => !folders.has(path));
  return { stamps: await stampsOf(root, files, signal), folders };
}

/** Finds a unit's writes without a tracer. It holds only if nothing else wrote meanwhile. */
export function compareProject(before: ProjectFiles, after: ProjectFiles): Access {
  const paths = [...before.stamps.keys(), ...after.stamps.keys()];
  return {
    read: new Set(),
    written: new Set(paths.filter((path) => before.stamps.get(path) !== after.stamps.get(path))),
  };
}

/** Keeps the reads and writes of the project's files, with paths from its root. */
function refinerFor(
  { root, stateRoot }: SlotContext,
  tracked: Set<string>,
): (action: SystemAction) => SystemAction | undefined {
  const [realRoot, realState] = [realPathOf(root), realPathOf(stateRoot)];
  const hidesState = !isInside(realRoot, realState);
  const realFolders = new Map<string, string>();
  return (action) => {
    if (action.type !== "read" && !(action.type === "write" && action.effect === "file")) return undefined;
    const folder = realFolders.get(dirname(action.path)) ?? realPathOf(dirname(action.path));
    realFolders.set(dirname(action.path), folder);
    // A program may be started through a link, but a write may be to the link itself.
    const full = action.type === "read" ? realPathOf(action.path) : join(folder, basename(action.path));
    if (full === realRoot || !isInside(full, realRoot) || (hidesState && isInside(full, realState))) return undefined;
    const path = relative(realRoot, full);
    if (/(^|\/)\.git(\/|$)/.test(path) || (action.type === "read" && INSTALLED.test(path) && !tracked.has(path)))
      return undefined;
    return { ...action, path };
  };
}

/** Python reads a module's compiled form in place of its source, for as long as the source stays as it is. */
const sourceOf = (path: string): string => path.replace(/(^|\/)__pycache__\/([^/.]+)\.[^/]+\.pyc$/, "$1$2.py");

/** Reads the traces of a unit's attempts, and deletes them. */
export async function tracedAccess(
  context: SlotContext,
  traces: Trace[],
  before: ProjectFiles,
  after: ProjectFiles,
): Promise<Access> {
  const tracked = new Set(trackedPackageFiles(context.checkout));
  const actions = new ProcessActions(refinerFor(context, tracked));
  let isWhole = true;
  for (const { file, cwd } of traces) {
    isWhole &&= existsSync(file) && (await readTrace(file, cwd, actions, { readsPrograms: true }));
    removeFile(file);
  }
  const pathsOf = (type: "read" | "write"): Set<string> =>
    new Set(actions.list().flatMap((action) => (action.type === type ? action.path : [])));
  const touched = pathsOf("write");
  const isOurs = (path: string): boolean =>
    !foldersAbove(path).some((folder) => !after.folders.has(folder) && isAnotherCheckout(join(context.root, folder)));
  // A folder that was renamed moves its files with no call for each. A file that came and went is of no interest.
  const isTouched = (path: string): boolean => [path, ...foldersAbove(path)].some((one) => touched.has(one));
  const inPackages = [...touched].filter((path) => INSTALLED.test(path) && isFile(join(context.root, path)));
  const written = new Set([
    ...[...compareProject(before, after).written].filter(isTouched),
    ...inPackages.filter(isOurs),
  ]);
  const wasThere = (path: string): boolean => before.stamps.has(path) || (after.stamps.has(path) && !isTouched(path));
  // A file that was opened for writing and stayed as it was has only been read, as SQLite does with a fixture.
  const opened = [...pathsOf("read"), ...[...touched].filter((path) => !written.has(path))];
  const read = new Set(opened.map(sourceOf).filter((path) => wasThere(path) || tracked.has(path)));
  const unnamed = opened.find((path) => path.includes("\uFFFD"));
  if (unnamed !== undefined) return { read, written, gap: `the name of ${unnamed} is not UTF-8` };
  if (!isWhole) return { read, written, gap: "its trace is missing or cut short" };
  return { read, written, gap: actions.overflowed.length > 0 ? "it touched more files than can be kept" : undefined };
}
