import { accessSync, constants } from "node:fs";
import {
  findNearby,
  folderIdentity,
  mountPointOf,
  nearestExisting,
  searchFolders,
} from "../../host/trees/folder-identity.js";
import { fateByGit, fateOfMissing, type Fate } from "../../kernel/slots/checkouts.js";
import type { Notifier } from "../observer.js";
import type { CheckoutRecord } from "../state/checkout-record.js";
import { isPresent, type CheckoutState } from "../state/checkout-states.js";
import { gitVerdictOn } from "./worktree-trace.js";

const SEARCH_LIMIT_MS = 60_000;

/** An unmounted disk leaves an empty folder behind, which has another identity than the disk's top folder had. */
function isMounted({ path, mount }: CheckoutRecord): boolean {
  const isSameDisk = mount.identity !== undefined && folderIdentity(mount.path) === mount.identity;
  return isSameDisk && mountPointOf(nearestExisting(path)) === mount.path;
}

function isHidden(path: string): boolean {
  try {
    accessSync(nearestExisting(path), constants.R_OK | constants.X_OK);
    return false;
  } catch {
    return true;
  }
}

/** Finds out what became of each state's checkout. It searches each disk once, for all that are missing from it. */
export function fatesOf(states: CheckoutState[], notifier: Notifier): Map<CheckoutState, Fate> {
  const fates = new Map<CheckoutState, Fate>();
  const missingByDisk = new Map<string, [CheckoutState, CheckoutRecord][]>();
  for (const state of states) {
    const { record } = state;
    const verdict = record && gitVerdictOn(state.folder, record.identity);
    if (record === undefined)
      fates.set(state, {
        kind: "unknown",
        why: "it has no record of its checkout, which any command there would write",
      });
    else if (isPresent(state, record)) fates.set(state, { kind: "present" });
    else if (isHidden(record.path)) fates.set(state, { kind: "unknown", why: "a folder above it cannot be read" });
    else if (!isMounted(record))
      fates.set(state, fateOfMissing({ isMounted: false, foundAt: undefined, isSearchComplete: false }));
    else if (verdict !== undefined)
      fates.set(
        state,
        fateByGit(verdict, () => findNearby(record.path, record.identity)),
      );
    else missingByDisk.set(record.mount.path, [...(missingByDisk.get(record.mount.path) ?? []), [state, record]]);
  }
  for (const [disk, missing] of missingByDisk) {
    notifier.note("INFO", `searching the disk at ${disk}, in case a missing checkout was only moved`);
    const deadline = Date.now() + SEARCH_LIMIT_MS;
    const start = nearestExisting(missing[0]?.[1].path ?? disk);
    const identities = missing.map(([, { identity }]) => identity);
    const { found, isComplete } = searchFolders(start, identities, () => Date.now() > deadline);
    for (const [state, { identity }] of missing)
      fates.set(state, fateOfMissing({ isMounted: true, foundAt: found.get(identity), isSearchComplete: isComplete }));
  }
  return fates;
}
