// A beacon shows a process's life to other pid namespaces. It is a named pipe that the process keeps open for reading.
// The kernel closes it when the process dies, and opening it for writing fails from then on. That works on a read-only
// mount too, and needs no socket.
import { spawnSync } from "node:child_process";
import { closeSync, constants, lstatSync, openSync, renameSync, statSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { errorCode, makePrivateFolder, namesIn } from "../files.js";
import { findProgram, machineFolders } from "../programs.js";
import { uniqueWord } from "../random.js";

export interface Beacon {
  path: string;
  /** A child that inherits this descriptor keeps the beacon open for as long as it lives. */
  descriptor: number;
}

export type BeaconState = "open" | "closed" | "unknown";

/** A command, its keeper and that of a second service start at about the same time. */
const MADE_AT_ONCE = 3;
const MAX_ATTEMPTS = 5;

let folder: string | undefined;
let own: Beacon | undefined;

/** Sets where this process keeps its beacon. Nothing is made there until the beacon is first asked for. */
export function keepBeaconIn(path: string): void {
  folder = path;
}

/** Begins the name of each beacon in a folder, so that the folder is recognised wherever it is mounted. */
function prefixOf(path: string): string {
  const { dev, ino } = statSync(path, { bigint: true });
  return `${dev}-${ino}-`;
}

function stateAt(path: string): BeaconState {
  try {
    closeSync(openSync(path, constants.O_WRONLY | constants.O_NONBLOCK));
    return "open";
  } catch (error) {
    // A pipe that is missing was closed first, since only then may another process take it over.
    return errorCode(error) === "ENXIO" || errorCode(error) === "ENOENT" ? "closed" : "unknown";
  }
}

/** Renames a closed pipe to a name of our own. Of several processes that try at once, the rename lets one succeed. */
function takeOver(path: string, ownPath: string): Beacon | undefined {
  if (lstatSync(path, { throwIfNoEntry: false })?.isFIFO() !== true || stateAt(path) !== "closed") return undefined;
  let descriptor: number | undefined;
  try {
    descriptor = openSync(path, constants.O_RDONLY | constants.O_NONBLOCK);
    renameSync(path, ownPath);
    return { path: ownPath, descriptor };
  } catch (error) {
    if (descriptor !== undefined) closeSync(descriptor);
    if (errorCode(error) === "ENOENT") return undefined;
    throw error;
  }
}

/** Node cannot make a named pipe itself. Starting `mkfifo` takes milliseconds, which is why pipes are used again. */
function makePipes(parent: string): boolean {
  const paths = Array.from({ length: MADE_AT_ONCE }, () => join(parent, `new-${uniqueWord()}`));
  const mkfifo = findProgram(["mkfifo"], machineFolders()) ?? "mkfifo";
  return spawnSync(mkfifo, ["-m", "600", ...paths], { stdio: "ignore", env: {} }).status === 0;
}

function openIn(parent: string): Beacon | undefined {
  const ownPath = join(parent, prefixOf(makePrivateFolder(parent)) + uniqueWord());
  for (let attempt = 0; attempt < MAX_ATTEMPTS; attempt++) {
    for (const name of namesIn(parent)) {
      const beacon = takeOver(join(parent, name), ownPath);
      if (beacon !== undefined) return beacon;
    }
    if (!makePipes(parent)) return undefined;
  }
  return undefined;
}

/** Undefined if there can be none, as on a full disk. Other pid namespaces then take this process for alive. */
export function ownBeacon(): Beacon | undefined {
  if (own !== undefined || folder === undefined) return own;
  try {
    own = openIn(folder);
  } catch {
    // Whatever this process goes on to write there reports the cause.
  }
  if (own === undefined) folder = undefined;
  return own;
}

/** Whether the beacon of that name was made in this very folder, and not in one that it is a copy of. */
export function isFolderOf(name: string, path: string): boolean {
  try {
    return name.startsWith(prefixOf(path));
  } catch {
    return false; // It is not mounted here.
  }
}

/** Looks at another process's beacon. Its folder may be mounted at another path here, so ours is tried too. */
export function beaconState(path: string): BeaconState {
  const name = basename(path);
  const found = [dirname(path), folder].find((candidate) => candidate !== undefined && isFolderOf(name, candidate));
  return found === undefined ? "unknown" : stateAt(join(found, name));
}
