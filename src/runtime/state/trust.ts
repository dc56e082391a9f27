// The state folder holds code that we run, and entries on whose word we stop processes and delete files. So nothing is
// loaded from it while another user can write there.
import { join } from "node:path";
import { isInside, namesIn } from "../../host/files.js";
import { isOpenToOthers, isOthers, isWrittenOnlyByUs, ownUid, statIfReachable } from "../../host/trees/writers.js";
import { preconditionError } from "../../model/errors.js";
import { shellQuote } from "../../model/shell-quote.js";
import { beaconsDirOf, cacheDirOf, projectsDirOf, type CheckoutPaths } from "./paths.js";

type State = Pick<CheckoutPaths, "stateRoot"> & Partial<CheckoutPaths>;

const STICKY = 0o1000;

export const ownedByAnother = (path: string, uid: number): string =>
  `${path} belongs to user ${uid}. Set NIXFIED_STATE_DIR to a folder of your own, or run: sudo chown -R ${ownUid()} ${shellQuote(path)}`;

export const openToOthers = (path: string, mode: number): string =>
  `${path} is open to other users (mode ${(mode & 0o777).toString(8)}). Run: \`chmod 700 ${shellQuote(path)}\``;

function cacheFolders(stateRoot: string): string[] {
  const cache = cacheDirOf(stateRoot);
  return isWrittenOnlyByUs(cache) ? [cache, ...namesIn(cache).map((name) => join(cache, name))] : [cache];
}

function foldersOf({ stateRoot, projectDir, checkoutDir }: State): string[] {
  const withChildren = (folder: string | undefined, names: string[]): string[] =>
    folder === undefined ? [] : [folder, ...names.map((name) => join(folder, name))];
  return [
    stateRoot,
    join(cacheDirOf(stateRoot), ".."),
    ...cacheFolders(stateRoot),
    beaconsDirOf(stateRoot),
    projectsDirOf(stateRoot),
    ...withChildren(projectDir, ["cache", "live", "leases", "checkouts", "ephemeral", "supervisors"]),
    ...withChildren(checkoutDir, ["cache"]),
  ];
}

function faultOf(stateRoot: string, path: string): string | undefined {
  const entry = statIfReachable(path);
  if (entry?.isDirectory() !== true) return undefined;
  // In a sticky folder, such as /tmp, nobody else can replace what we have made, and that is checked next.
  if (path === stateRoot && (entry.mode & STICKY) !== 0) return undefined;
  if (!isOthers(entry)) return isOpenToOthers(entry) ? openToOthers(path, entry.mode) : undefined;
  // Taking a cache over would make us trust the code that is in it.
  return isInside(path, cacheDirOf(stateRoot))
    ? `${path} belongs to user ${entry.uid}. It is only a cache, so delete it: sudo rm -r ${shellQuote(path)}`
    : ownedByAnother(path, entry.uid);
}

/** Names each folder of the state that another user owns or can write to, with the fix. */
export const trustFaults = (state: State): string[] =>
  foldersOf(state).flatMap((path) => faultOf(state.stateRoot, path) ?? []);

/** Exits 3 if another user owns the state, or can write to it. */
export function refuseUntrusted(state: State): void {
  const faults = trustFaults(state);
  if (faults.length > 0) throw preconditionError(...faults);
}

export interface CacheAccess {
  folder: string;
  readOnly: boolean;
  mayLoad(path: string): boolean;
}

/**
 * Says how the state folder's cache may be used. One that cannot be trusted is neither read nor written, so that `help`
 * and `validate-env` still work. Each entry is checked too, since it may date from a time when the folder was open.
 */
export function cacheAccess(stateRoot: string, readOnly: boolean): CacheAccess {
  const isTrusted = trustFaults({ stateRoot }).length === 0;
  return {
    folder: cacheDirOf(stateRoot),
    readOnly: readOnly || !isTrusted,
    mayLoad: (path) => isTrusted && isWrittenOnlyByUs(path),
  };
}
