// A checkout's data lies under the number of its slot. When a lease ends, that number is noted, so that the data can
// follow the checkout to its next slot.
import { existsSync } from "node:fs";
import { join } from "node:path";
import { readJson, removeFile, writeAtomically } from "../../host/files.js";
import { readCheckoutRecord, writeCheckoutRecord } from "../state/checkout-record.js";
import { checkoutDirNamed, type ProjectPaths } from "../state/paths.js";
import { readLeases, removeLease, stateNameOf, type Lease } from "./lease-files.js";

interface FormerSlots {
  version: 1;
  slots: number[];
}

const fileOf = (checkoutDir: string): string => join(checkoutDir, "former-slots.json");

/** The slots that may still hold data from a lease, the oldest first. There are several if a move was cut short. */
export function formerSlotsOf(checkoutDir: string): number[] {
  const noted = [readCheckoutRecord(checkoutDir)?.formerSlot, readJson<FormerSlots>(fileOf(checkoutDir))?.slots];
  return [...new Set(noted.flat())].filter((slot): slot is number => Number.isInteger(slot));
}

/** The caller must hold the project's lock. */
export function forgetFormerSlots(checkoutDir: string): void {
  const record = readCheckoutRecord(checkoutDir);
  if (record?.formerSlot !== undefined) writeCheckoutRecord(checkoutDir, { ...record, formerSlot: undefined });
  removeFile(fileOf(checkoutDir));
}

/** Ends a lease, unless the slot has gone to another checkout since. The caller must hold the project's lock. */
export function endLease(project: ProjectPaths, lease: Lease): void {
  const name = stateNameOf(lease);
  if (!readLeases(project).some((current) => current.slot === lease.slot && stateNameOf(current) === name)) return;
  const checkoutDir = checkoutDirNamed(project, name);
  if (/^[\w-]+$/.test(name) && existsSync(checkoutDir)) {
    const former: FormerSlots = { version: 1, slots: [...formerSlotsOf(checkoutDir), lease.slot] };
    writeAtomically(fileOf(checkoutDir), JSON.stringify(former));
  }
  removeLease(project, lease);
}
