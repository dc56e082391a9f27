import { chownSync, existsSync, lstatSync, lutimesSync, renameSync, rmSync } from "node:fs";
import { uptime } from "node:os";
import { dirname, join } from "node:path";
import { copyTree } from "../../../host/copy-tree.js";
import { makePrivateFolder, namesIn, readJson, removeTree, writeAtomically } from "../../../host/files.js";
import { randomHex } from "../../../host/random.js";
import { pathIn, walkTree, type TreeEntry } from "../../../host/tree.js";
import { keeperFile } from "../files.js";

/**
 * A database's template has a thousand files, and a run changes few of them. So instead of deleting used data, we
 * remove only the files that changed, and keep the rest as a spare. The next copy then adds only what is missing.
 */

const MAX_SPARES = 12;
/** Larger files are never kept: a server may write to them through a memory map, which need not update their time. */
const MAX_KEPT_BYTES = 2_000_000;
const SPARES = ".spares";

const originFile = (dataDir: string): string => join(dirname(dataDir), "template.json");

interface Listing {
  entries: TreeEntry[];
  /** The modification time to give each copied file. Each is unique and long past, so any write or rename shows. */
  stamps: Map<string, number>;
}

function listingOf(template: string): Listing {
  const entries = walkTree(template, () => true);
  const first = 1e9 + (Math.floor(lstatSync(template).mtimeMs) % 1e8);
  const files = entries.flatMap(({ kind, path }) => (kind === "file" ? path : []));
  return { entries, stamps: new Map(files.sort().map((path, index) => [path, first + index])) };
}

/** Removes everything that may differ from the template, and returns the paths that are left. */
function strip(copy: string, { entries, stamps }: Listing): Set<string> {
  const folders = new Set(entries.flatMap(({ kind, path }) => (kind === "folder" ? path : [])));
  const bootMs = Date.now() - uptime() * 1000;
  const isUntouched = ({ kind, path }: TreeEntry): boolean => {
    if (kind !== "file") return kind === "folder" && folders.has(path);
    const { mtimeMs, ctimeMs, nlink, size } = lstatSync(pathIn(copy, path));
    // Copies are not flushed, so a file from before the last boot may have lost its content.
    return mtimeMs / 1000 === stamps.get(path) && ctimeMs > bootMs && nlink === 1 && size <= MAX_KEPT_BYTES;
  };
  const keeps = (entry: TreeEntry): boolean => {
    if (isUntouched(entry)) return true;
    rmSync(pathIn(copy, entry.path), { recursive: true });
    return false;
  };
  return new Set(walkTree(copy, keeps).map(({ path }) => path));
}

function takeSpare(template: string, target: string): boolean {
  return namesIn(template + SPARES).some((name) => {
    try {
      renameSync(join(template + SPARES, name), target);
      // The spare may belong to the server's account, but this process must add files to it.
      chownSync(target, process.getuid?.() ?? 0, process.getgid?.() ?? 0);
      return true;
    } catch {
      return false; // Another start was quicker.
    }
  });
}

/** Makes `dataDir`, which must not exist, equal to the template. */
export async function copyTemplate(template: string, dataDir: string, isCanceled: () => boolean): Promise<void> {
  const listing = listingOf(template);
  const present = takeSpare(template, dataDir) ? strip(dataDir, listing) : new Set<string>();
  const missing = listing.entries.filter(({ path }) => !present.has(path));
  writeAtomically(originFile(dataDir), JSON.stringify({ version: 1, template }));
  await copyTree(template, dataDir, missing, { isCanceled });
  for (const { path } of isCanceled() ? [] : missing) {
    const stamp = listing.stamps.get(path);
    if (stamp !== undefined) lutimesSync(pathIn(dataDir, path), stamp, stamp);
  }
}

/**
 * Turns data that is about to be deleted into a spare, if it came from a template. Call it only after the server has
 * ended.
 */
export function salvageData(dataDir: string): void {
  const template = readJson<{ template: string }>(originFile(dataDir))?.template;
  if (template === undefined || !existsSync(dataDir) || namesIn(template + SPARES).length >= MAX_SPARES) return;
  // Move the data aside first, so that no start finds half of it. It enters the cache only when no user data is left.
  const aside = `${dataDir}.salvaged`;
  try {
    removeTree(aside);
    renameSync(dataDir, aside);
    strip(aside, listingOf(template));
    renameSync(aside, join(makePrivateFolder(template + SPARES), randomHex(6)));
  } catch {
    removeTree(aside);
  }
}

/**
 * Salvages the data of an ephemeral slot. It skips a service that is still locked, whose server may still be writing.
 */
export function salvageServices(servicesDir: string): void {
  for (const folder of namesIn(servicesDir).map((name) => join(servicesDir, name))) {
    const isKept = lstatSync(keeperFile(folder, "lock"), { throwIfNoEntry: false }) !== undefined;
    if (!isKept) salvageData(join(folder, "data"));
  }
}

/**
 * Deletes all spares. A new template often means a new server version, and the old one's spares would never be used.
 */
export function dropSpares(templatesDir: string): void {
  for (const name of namesIn(templatesDir).filter((other) => other.endsWith(SPARES))) {
    const doomed = join(templatesDir, `${randomHex(6)}.dropped`);
    try {
      renameSync(join(templatesDir, name), doomed);
    } catch {
      continue; // Another start was quicker.
    }
    removeTree(doomed);
  }
}
