import { existsSync } from "node:fs";
import { join } from "node:path";
import { namesIn, readJson, writeAtomically } from "../../host/files.js";
import { withLockSync } from "../../host/lock.js";
import { chooseLease, slotNumbers } from "../../kernel/slots.js";
import { preconditionError } from "../../model/errors.js";
import type { Model } from "../../model/types.js";
import { projectLockOf, type CheckoutPaths } from "../state/paths.js";
import { Occupancy } from "./occupancy.js";

/** Reserves a slot number, in every environment, for one checkout. */
export interface Lease {
  version: 1;
  slot: number;
  checkout: string;
  since: string;
}

const leasesDirOf = (paths: CheckoutPaths): string => join(paths.projectDir, "leases");
export const leasePathOf = (paths: CheckoutPaths, slot: number): string => join(leasesDirOf(paths), `${slot}.json`);

export function readLeases(paths: CheckoutPaths): Lease[] {
  return namesIn(leasesDirOf(paths))
    .flatMap((name) => (name.endsWith(".json") ? (readJson<Lease>(join(leasesDirOf(paths), name)) ?? []) : []))
    .filter(({ slot, checkout }) => Number.isInteger(slot) && typeof checkout === "string")
    .sort((left, right) => left.slot - right.slot);
}

function ownLease(paths: CheckoutPaths, model: Model): Lease | undefined {
  return readLeases(paths).find(({ checkout, slot }) => checkout === paths.checkout && slot <= model.slots.max);
}

function freeSlot(paths: CheckoutPaths, model: Model): number {
  const leases = readLeases(paths).filter(({ checkout }) => existsSync(checkout));
  const occupancy = new Occupancy(paths, model);
  const envs = Object.keys(model.envs);
  const facts = slotNumbers(model).map((slot) => {
    const users = occupancy.entries.filter(({ context }) => context.slot === slot);
    return {
      slot,
      leased: leases.some((lease) => lease.slot === slot),
      idle: envs.every((env) => occupancy.isIdle({ env, slot })),
      ours:
        users.length > 0 &&
        users.every(({ context }) => context.checkout === paths.checkout && context.ephemeralRoot === null),
    };
  });
  const chosen = chooseLease(facts);
  if (chosen !== undefined) return chosen;
  const holderOf = (slot: number): string | undefined => {
    const lease = leases.find((candidate) => candidate.slot === slot);
    return lease ? `leased to ${lease.checkout}` : envs.map((env) => occupancy.describe({ env, slot })).find(Boolean);
  };
  throw preconditionError(
    "no slot is free. Release one with `nixfied slots release <slot>`, or raise slots.max.",
    ...facts.map(({ slot }) => `slot ${slot}: ${holderOf(slot)}`),
  );
}

/** Finds or leases the checkout's slot under NIX_ENV=auto. Without `mayLease` it only predicts the slot. */
export function autoSlot(paths: CheckoutPaths, model: Model, mayLease: boolean): { slot: number; isLeased: boolean } {
  const held = ownLease(paths, model);
  if (held !== undefined) return { slot: held.slot, isLeased: true };
  if (!mayLease) {
    try {
      return { slot: freeSlot(paths, model), isLeased: false };
    } catch {
      return { slot: 0, isLeased: false }; // A command that really needs a slot reports that none is free.
    }
  }
  return withLockSync(projectLockOf(paths), () => {
    const lease = ownLease(paths, model) ?? {
      version: 1,
      slot: freeSlot(paths, model),
      checkout: paths.checkout,
      since: new Date().toISOString(),
    };
    writeAtomically(leasePathOf(paths, lease.slot), JSON.stringify(lease));
    return { slot: lease.slot, isLeased: true };
  });
}
