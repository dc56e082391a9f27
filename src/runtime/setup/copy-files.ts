import { lstatSync, readlinkSync } from "node:fs";
import { dirname, join, posix, relative, resolve } from "node:path";
import { sha256 } from "../../host/content/digests.js";
import { isFile, isInside, realPathOf, removeFile } from "../../host/files.js";
import { Globs } from "../../host/globs/globs.js";
import { isTaken, NewFiles, obstacleOnTheWay } from "../../host/trees/copy-new.js";
import { GitIgnored } from "../../host/trees/git-ignored.js";
import { asText, gitOutput } from "../../host/trees/tree.js";
import { someOf } from "../../model/names.js";
import type { Notifier, OperationControls } from "../observer.js";
import type { CheckoutPaths } from "../state/paths.js";
import type { CopySource } from "./copy-source.js";
import { copyRecordOf, readRecord, writeRecord } from "./records.js";
import { wantedFiles } from "./wanted-files.js";

const STAGING = ".nixfied-copying";
/** Up to this many files are flushed, so that they are whole after a power cut too. For a large tree that takes too long. */
const MAX_FLUSHED = 100;

interface CopyRecord {
  /** A digest of the patterns, and of where they were looked for. */
  patterns: string;
  /** The files, and the wholly ignored folders, that were wanted and are here. */
  places: string[];
  /** Those plain paths of `setup.copy` that the main checkout lacked. */
  awaited: string[];
}

const patternsOf = ({ from, globs, includes }: CopySource): string =>
  sha256(JSON.stringify([from !== undefined, globs, includes]));

function currentRecord(paths: CheckoutPaths, source: CopySource): CopyRecord | undefined {
  const record = readRecord<CopyRecord>(copyRecordOf(paths), paths.checkout);
  const isWhole = Array.isArray(record?.places) && Array.isArray(record.awaited);
  return isWhole && record.patterns === patternsOf(source) ? record : undefined;
}

/** Whether to look for files to copy. This starts no program and reads no folder. */
export function isCopyDue(paths: CheckoutPaths, source: CopySource): boolean {
  const record = currentRecord(paths, source);
  const { from, to } = source;
  if (record === undefined || from === undefined) return record === undefined;
  const isLacking = (path: string): boolean => !isTaken(join(to, path)) && isTaken(join(from, path));
  return [...record.places, ...record.awaited].some(isLacking);
}

/** Maps a file to the outermost folder around it that git ignores as a whole, or else to itself. */
async function placeFinder(from: string): Promise<(path: string) => string> {
  const ignored = new GitIgnored(from);
  // Git also lists a folder whose files are all ignored, but only one by one.
  const listed = await ignored.folders();
  const folders = await ignored.among(listed);
  const outermost = (path: string): string | undefined =>
    path === "." ? undefined : (outermost(dirname(path)) ?? (folders.has(path) ? path : undefined));
  return (path) => outermost(path) ?? path;
}

/** Leaves out the files that this branch tracks, and warns of those that it could commit. */
async function withoutTracked(to: string, files: string[], { note }: Notifier): Promise<string[]> {
  const ignored = await new GitIgnored(to).among(files);
  if (ignored.size === files.length) return files;
  const tracked = new Set(gitOutput(to, ["ls-files", "-z", "--cached"])?.map(asText));
  const exposed = files.filter((path) => !ignored.has(path) && !tracked.has(path));
  if (exposed.length > 0)
    note("WARN", `this branch does not ignore ${someOf(exposed, 4)}, as the main checkout does. Do not commit that.`);
  return files.filter((path) => !tracked.has(path));
}

function withoutBlocked(to: string, files: string[], { note }: Notifier): string[] {
  const obstacles = new Map(files.map((path) => [path, obstacleOnTheWay(to, path)]));
  for (const obstacle of new Set(obstacles.values()))
    if (obstacle !== undefined) note("WARN", `setup copies nothing into ${obstacle}, which is a link or a file here`);
  return files.filter((path) => obstacles.get(path) === undefined);
}

/**
 * Where the copy of a link leads. It never leads into the main checkout, whose files would then be edited from here.
 * Undefined if this checkout will lack the file behind it, whose content is then copied in the link's place.
 */
function linkTarget(from: string, to: string, path: string, wanted: Set<string>): string | undefined {
  const target = resolve(from, dirname(path), readlinkSync(join(from, path)));
  const place = join(realPathOf(dirname(target)), posix.basename(target));
  if (!isInside(place, from)) return target;
  const inner = relative(from, place);
  if (!wanted.has(inner) && !isTaken(join(to, inner)) && isFile(place)) return undefined;
  return relative(dirname(path), inner) || ".";
}

export interface CopyRequest extends OperationControls {
  isDry: boolean;
  /** Also fill the folders that were copied before. */
  force: boolean;
}

/** Copies the wanted files that this checkout lacks, and returns them, relative to the project. Hold the lock of `setup`. */
export async function copyFiles(paths: CheckoutPaths, source: CopySource, request: CopyRequest): Promise<string[]> {
  const { from, to, project } = source;
  const { isDry, force, note, stop } = request;
  const finish = (places: string[], awaited: string[]): void => {
    const record: CopyRecord = { patterns: patternsOf(source), places, awaited };
    if (!isDry && stop.signal === undefined) writeRecord(copyRecordOf(paths), paths.checkout, record);
  };
  if (from === undefined) {
    note("INFO", "setup copies no files, because this repository has no main checkout besides this one");
    finish([], []);
    return [];
  }
  const wanted = await wantedFiles({ ...source, from }, realPathOf(paths.stateRoot));
  const placeOf = wanted.length === 0 ? String : await placeFinder(from);
  // A folder that was copied once lives its own life here. A package that an install has removed must not come back.
  const settled = new Set(force ? [] : currentRecord(paths, source)?.places.filter((one) => isTaken(join(to, one))));
  const lacking = wanted.filter((path) => !settled.has(placeOf(path)) && !isTaken(join(to, path)));
  const files = await withoutTracked(to, withoutBlocked(to, lacking, request), request);
  const copied = isDry ? [...files] : [];
  if (!isDry) {
    // Without a record, a copy that is cut short is taken up again.
    if (files.length > 0) removeFile(copyRecordOf(paths));
    const tree = new NewFiles(from, to, join(to, project, STAGING));
    const all = new Set(wanted);
    try {
      for (const path of files) {
        if (stop.signal !== undefined) break;
        const target = lstatSync(join(from, path)).isSymbolicLink() ? linkTarget(from, to, path, all) : undefined;
        const isAdded =
          target === undefined ? await tree.addFile(path, files.length <= MAX_FLUSHED) : tree.addLink(path, target);
        if (isAdded) copied.push(path);
      }
    } finally {
      tree.close();
    }
  }
  const plain = new Globs(source.globs).positive.filter(({ isPlain }) => isPlain);
  finish(
    [...new Set(wanted.map(placeOf))].filter((place) => isTaken(join(to, place))),
    plain.map(({ base }) => posix.join(project, base)).filter((path) => !isTaken(join(from, path))),
  );
  return copied.map((path) => posix.relative(`/${project}`, `/${path}`));
}
