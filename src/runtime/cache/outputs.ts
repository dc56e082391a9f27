import { lstatSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { stampAt, type FileState, type FileStates } from "../../host/content/file-states.js";
import { orMissing, realPathOf, removeFile } from "../../host/files.js";
import { folderIdentity } from "../../host/trees/folder-identity.js";
import type { Globs } from "../../host/globs/globs.js";
import { listMatches, type Listing, type ListOptions } from "../../host/globs/list-matches.js";
import { isAnotherCheckout } from "../../host/trees/other-checkouts.js";
import { giveWay, isTurnOver } from "../../host/pace.js";
import { type OutputSnapshot } from "../../kernel/cache/outputs.js";
import { foldersAbove } from "../../kernel/files/folders.js";
import { stampsOf } from "./input-changes.js";
import { signatureOf } from "./inputs.js";

/** A task's outputs in one checkout or copy. */
export interface OutputPlace {
  root: string;
  stateRoot: string;
  states: FileStates;
  globs: Globs;
  signal: AbortSignal;
}

/** The first releases staged a file under their pid, and kept no record by which to find it after a kill. */
const OLD_STAGING_NAME = /^\.nixfied-\d{1,7}$/;

/** Throws if one of these folders is a link, which could lead out of the project, or is another checkout. */
export function refuseForeignFolders(root: string, folders: Iterable<string>): void {
  for (const folder of folders) {
    const stats = orMissing(() => lstatSync(join(root, folder), { throwIfNoEntry: false }));
    if (stats === undefined) continue;
    if (!stats.isDirectory()) throw new Error(`its outputs lie in ${folder}, which is a link or a file`);
    if (isAnotherCheckout(join(root, folder)))
      throw new Error(`its outputs lie in ${folder}, which is another checkout`);
  }
}

async function listOutputs(
  { root, stateRoot, globs, signal }: OutputPlace,
  packages: ListOptions["packages"],
): Promise<Listing> {
  for (const { isPlain, base } of globs.positive) {
    const isFolder = base !== "" && (!isPlain || orMissing(() => lstatSync(join(root, base)))?.isDirectory());
    refuseForeignFolders(root, [...(isFolder ? [base] : []), ...foldersAbove(base)]);
  }
  const listing = await listMatches(root, globs, {
    followsLinks: false,
    packages,
    skips: realPathOf(stateRoot),
    signal,
  });
  for (const path of listing.paths) {
    if (!OLD_STAGING_NAME.test(basename(path))) continue;
    removeFile(join(root, path));
    listing.paths.delete(path);
  }
  return listing;
}

async function statesOf({ states, signal }: OutputPlace, paths: Iterable<string>): Promise<Map<string, FileState>> {
  const found = new Map<string, FileState>();
  for (const path of paths) found.set(path, await states.of(path, signal));
  return found;
}

/** Whether a file or link is at the path. */
const hasFileAt = (root: string, path: string): boolean =>
  orMissing(() => lstatSync(join(root, path)))?.isDirectory() === false;

/** Reads the files that match the outputs now, and those of `others` that exist. */
export async function readOutputs(place: OutputPlace, others: string[]): Promise<Map<string, FileState>> {
  const { paths } = await listOutputs(place, "matched");
  for (const path of others) {
    if (isTurnOver()) await giveWay(place.signal);
    if (!paths.has(path) && hasFileAt(place.root, path)) paths.add(path);
  }
  return statesOf(place, paths);
}

export interface OutputScan extends OutputSnapshot, Pick<Listing, "unmatched"> {
  states: Map<string, FileState>;
  /** The stamps of the matches in installed packages, as `**` finds many there. Only those that change are read. */
  inPackages: Map<string, string>;
  /** The identity of each `.git` among the outputs. */
  repositories: Map<string, string>;
}

/**
 * Takes a snapshot of the outputs just before or just after a run. `made` names the files that are known to be the
 * task's, and `before` is the first snapshot.
 */
export async function scanOutputs(
  place: OutputPlace,
  made: Iterable<string>,
  before?: OutputScan,
): Promise<OutputScan> {
  const { root, globs, signal } = place;
  const own = await listOutputs(place, "matched");
  const mayReachPackages = globs.positive.some(({ start }) => start !== "matched");
  const all = mayReachPackages ? await listOutputs(place, "all") : own;
  const inPackages = await stampsOf(
    root,
    [...all.paths].filter((path) => !own.paths.has(path)),
    signal,
  );
  const changed = [...inPackages].flatMap(([path, stamp]) =>
    before !== undefined && before.inPackages.get(path) !== stamp ? path : [],
  );
  const states = await statesOf(
    place,
    new Set([...own.paths, ...changed, ...[...made].filter((path) => inPackages.has(path))]),
  );
  const folders = new Map<string, string>();
  for (const folder of new Set([...own.folders, ...[...states.keys()].flatMap(foldersAbove)])) {
    if (isTurnOver()) await giveWay(signal);
    if (folder !== "") folders.set(folder, folderIdentity(join(root, folder)) ?? "");
  }
  const files: OutputSnapshot["files"] = new Map();
  for (const [path, state] of states)
    files.set(path, { signature: signatureOf(state), stamp: folders.get(path) ?? state.stamp });
  // A package's file that the run wrote over was somebody else's, though its content was never read.
  for (const path of changed.filter((one) => before?.inPackages.has(one) && !before.files.has(one)))
    before?.files.set(path, { signature: "unread", stamp: "" });
  const repositories = [...all.repositories]
    .filter((path) => path !== ".git" && globs.find(dirname(path)) !== undefined)
    .map((path): [string, string] => [path, folderIdentity(join(root, path)) ?? stampAt(join(root, path)) ?? ""]);
  return { files, folders, states, inPackages, repositories: new Map(repositories), unmatched: all.unmatched };
}
