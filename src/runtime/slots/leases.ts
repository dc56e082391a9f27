import { existsSync } from "node:fs";
import { basename } from "node:path";
import { chooseLease, slotNumbers, slotPorts } from "../../kernel/slots/slots.js";
import { codedError } from "../../model/errors.js";
import type { Model } from "../../model/types.js";
import type { CheckoutPaths } from "../state/paths.js";
import { endLease, formerSlotsOf } from "./former-slots.js";
import { readLeases, stateNameOf, writeLease, type Lease } from "./lease-files.js";
import { Occupancy, withSlotLocks } from "./occupancy.js";

export const isLeaseOf = (paths: CheckoutPaths, lease: Lease): boolean =>
  stateNameOf(lease) === basename(paths.checkoutDir);

function ownLease(paths: CheckoutPaths, model: Model): Lease | undefined {
  return readLeases(paths).find((lease) => isLeaseOf(paths, lease) && lease.slot <= model.slots.max);
}

const portsOfLease = (model: Model, slot: number): number[] =>
  Object.keys(model.envs).flatMap((env) => Object.values(slotPorts(model, { env, slot })));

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
      contested: envs.some((env) => occupancy.isContested({ env, slot })),
      ours:
        users.length > 0 &&
        users.every(({ context }) => context.checkoutDir === paths.checkoutDir && context.ephemeralRoot === null),
    };
  });
  const chosen = chooseLease(facts, formerSlotsOf(paths.checkoutDir).at(-1));
  if (chosen !== undefined) return chosen;
  const holderOf = (slot: number): string | undefined => {
    const lease = leases.find((candidate) => candidate.slot === slot);
    return lease ? `leased to ${lease.checkout}` : envs.map((env) => occupancy.describe({ env, slot })).find(Boolean);
  };
  throw codedError(
    "no-free-slot",
    "no slot is free. Release one with `nixfied slots release <slot>`, or raise slots.max.",
    ...facts.map(({ slot }) => `slot ${slot}: ${holderOf(slot)}`),
  );
}

/** Finds or leases the checkout's slot under NIX_ENV=auto. Without `mayLease` it only predicts the slot. */
export function autoSlot(
  paths: CheckoutPaths,
  model: Model,
  { mayLease }: { mayLease: boolean },
): { slot: number; isLeased: boolean } {
  const held = ownLease(paths, model);
  const isCurrent = held !== undefined && String(held.ports) === String(portsOfLease(model, held.slot));
  if (held !== undefined && (isCurrent || !mayLease)) return { slot: held.slot, isLeased: true };
  try {
    if (!mayLease) return { slot: freeSlot(paths, model), isLeased: false };
    return withSlotLocks(paths, () => {
      const { slot = freeSlot(paths, model), since = new Date().toISOString() } = ownLease(paths, model) ?? {};
      // These give way: the slot's lease to a checkout that is gone, and our own above a slots.max that was lowered.
      for (const lease of readLeases(paths))
        if (isLeaseOf(paths, lease) ? lease.slot !== slot : lease.slot === slot) endLease(paths, lease);
      const checkout = paths.checkout;
      const state = basename(paths.checkoutDir);
      writeLease(paths, { version: 1, slot, checkout, since, state, ports: portsOfLease(model, slot) });
      return { slot, isLeased: true };
    });
  } catch (error) {
    // A lease holds even if its ports cannot be updated now.
    if (held !== undefined) return { slot: held.slot, isLeased: true };
    // A command that really needs a slot reports that none is free.
    if (!mayLease) return { slot: 0, isLeased: false };
    throw error;
  }
}
