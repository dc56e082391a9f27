import { existsSync } from "node:fs";
import { join } from "node:path";
import { readIfPresent, readJson, removeFile, writeAtomically } from "../../host/files.js";
import { findNearby, folderIdentity, mountPointOf } from "../../host/trees/folder-identity.js";
import { chooseState, type StateChoice, type StoredState } from "../../kernel/slots/checkouts.js";
import { shortDigest } from "../../model/names.js";
import { checkoutDirNamed, stateNameFor, type ProjectPaths } from "./paths.js";

/**
 * Says whose a checkout's state folder is. The state folder is never renamed: running services and the records of runs
 * hold its path. An index leads to it from the checkout's identity and from its path.
 */
export interface CheckoutRecord {
  version: 1;
  path: string;
  identity: string;
  /** The top folder of the checkout's file system, by which `slots prune` tells that the disk is mounted. */
  mount: { path: string; identity: string | undefined };
  /** Its name in URLs and commands. It stays when the checkout moves. An earlier release gave none. */
  name?: string;
  /** Where an earlier release noted the slot of a lease that had ended. `slots/former-slots.ts` still reads it. */
  formerSlot?: number;
}

const recordFileOf = (checkoutDir: string): string => join(checkoutDir, "checkout.json");
const identityEntry = ({ projectDir }: ProjectPaths, identity: string): string => join(projectDir, "index", identity);
const pathEntry = ({ projectDir }: ProjectPaths, path: string): string =>
  join(projectDir, "index", `path-${shortDigest(path)}`);

/** Undefined if the record is damaged, or if an earlier release made the state. */
export function readCheckoutRecord(checkoutDir: string): CheckoutRecord | undefined {
  const record = readJson<CheckoutRecord>(recordFileOf(checkoutDir));
  const isWhole =
    record?.version === 1 &&
    [record.path, record.mount?.path].every((path) => typeof path === "string" && path.startsWith("/")) &&
    /^\d+-(on-)?\d+$/.test(record.identity);
  return isWhole ? record : undefined;
}

export function writeCheckoutRecord(checkoutDir: string, record: CheckoutRecord): void {
  writeAtomically(recordFileOf(checkoutDir), JSON.stringify(record));
}

function indexed(project: ProjectPaths, entry: string): StoredState | undefined {
  const name = readIfPresent(entry) ?? "";
  const folder = checkoutDirNamed(project, name);
  return /^[\w-]+$/.test(name) && existsSync(folder) ? { name, owner: readCheckoutRecord(folder) } : undefined;
}

/** The name of the state that a new checkout at this path would take over. */
export const stateNameAt = (project: ProjectPaths, path: string): string =>
  indexed(project, pathEntry(project, path))?.name ?? stateNameFor(path);

/** Finds a checkout's state, and changes nothing. It reads a fixed number of files, however many checkouts there are. */
export function findState(project: ProjectPaths, path: string): StateChoice {
  const name = stateNameFor(path);
  const identity = folderIdentity(path);
  const usual = { name, owner: readCheckoutRecord(checkoutDirNamed(project, name)) };
  if (identity === undefined || (usual.owner?.path === path && usual.owner.identity === identity))
    return { kind: "known", name };
  return chooseState({
    path,
    identity,
    byIdentity: indexed(project, identityEntry(project, identity)),
    byPath: [indexed(project, pathEntry(project, path)) ?? usual, usual],
    unusedName: stateNameFor(path, identity),
    identityAt: folderIdentity,
    findMoved: (owner) => findNearby(owner.path, owner.identity),
  });
}

/** Removes the index entries that lead to a state from its former owner, except those that its `current` owner has too. */
export function unregister(
  project: ProjectPaths,
  name: string,
  former: CheckoutRecord,
  current?: CheckoutRecord,
): void {
  const entriesOf = ({ path, identity }: CheckoutRecord): string[] => [
    identityEntry(project, identity),
    pathEntry(project, path),
  ];
  const kept = current === undefined ? [] : entriesOf(current);
  for (const entry of entriesOf(former)) if (!kept.includes(entry) && readIfPresent(entry) === name) removeFile(entry);
}

/** Makes the folder at `path` the owner of a state. The record is written last, so a kill leaves it to be done again. */
export function register(project: ProjectPaths, name: string, path: string): void {
  const checkoutDir = checkoutDirNamed(project, name);
  const identity = folderIdentity(path);
  const mount = mountPointOf(path);
  if (identity === undefined) return;
  const earlier = readCheckoutRecord(checkoutDir);
  const twin = indexed(project, identityEntry(project, identity))?.owner;
  if (twin === undefined || folderIdentity(twin.path) !== identity)
    writeAtomically(identityEntry(project, identity), name);
  writeAtomically(pathEntry(project, path), name);
  const facts = { version: 1, path, identity, mount: { path: mount, identity: folderIdentity(mount) } } as const;
  writeCheckoutRecord(checkoutDir, { ...earlier, ...facts });
  if (earlier !== undefined) unregister(project, name, earlier, facts);
}
