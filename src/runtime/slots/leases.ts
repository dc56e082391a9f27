import { existsSync } from "node:fs";
import { basename } from "node:path";
import { describeProcess } from "../../host/processes/liveness.js";
import { withLockSync } from "../../host/processes/lock.js";
import { chooseLease, chooseLeaseToTake, slotNumbers, slotPorts } from "../../kernel/slots/slots.js";
import { codedError } from "../../model/errors.js";
import type { Model } from "../../model/types.js";
import type { Notifier } from "../observer.js";
import { checkoutDirNamed, projectLockOf, type CheckoutPaths } from "../state/paths.js";
import { endLease, formerSlotsOf } from "./former-slots.js";
import { readLeases, stateNameOf, writeLease, type Lease } from "./lease-files.js";
import { noteUse, readLoss, useOf, writeLoss } from "./lease-use.js";
import { Occupancy, withSlotLocks } from "./occupancy.js";

export interface LeaseRequest {
  /** Without it, the slot is only predicted. */
  mayLease: boolean;
  isEmbedded: boolean;
  /** A slot that another checkout names in its `.env`, and so uses without a lease. */
  avoided?: number;
  notifier: Notifier;
}

export const isLeaseOf = (paths: CheckoutPaths, lease: Lease): boolean =>
  stateNameOf(lease) === basename(paths.checkoutDir);

function ownLease(paths: CheckoutPaths, model: Model): Lease | undefined {
  return readLeases(paths).find((lease) => isLeaseOf(paths, lease) && lease.slot <= model.slots.max);
}

const portsOfLease = (model: Model, slot: number): number[] =>
  Object.keys(model.envs).flatMap((env) => Object.values(slotPorts(model, { env, slot })));

/** Chooses a slot that is free, or else the one whose lease has been idle longest. */
function nextSlot(paths: CheckoutPaths, model: Model, avoided: number | undefined): number {
  const leases = readLeases(paths).filter(({ checkout }) => existsSync(checkout));
  const leaseOf = (slot: number): Lease | undefined => leases.find((lease) => lease.slot === slot);
  const occupancy = new Occupancy(paths, model);
  const envs = Object.keys(model.envs);
  const facts = slotNumbers(model).map((slot) => {
    const users = occupancy.entries.filter(({ context }) => context.slot === slot);
    return {
      slot,
      leased: leaseOf(slot) !== undefined,
      // Another branch may declare an environment that this one lacks.
      idle: users.length === 0 && envs.every((env) => occupancy.isIdle({ env, slot })),
      contested: slot === avoided || envs.some((env) => occupancy.isContested({ env, slot })),
      ours:
        users.length > 0 &&
        users.every(({ context }) => context.checkoutDir === paths.checkoutDir && context.ephemeralRoot === null),
    };
  });
  const free = chooseLease(facts, formerSlotsOf(paths.checkoutDir).at(-1));
  if (free !== undefined) return free;
  const uses = new Map(leases.map((lease) => [lease.slot, useOf(paths, lease)]));
  const taken = chooseLeaseToTake(
    facts.flatMap(({ slot, idle }) => {
      const use = uses.get(slot);
      return use ? { slot, idle: idle && use.commands.length === 0, lastUsed: use.lastUsed } : [];
    }),
  );
  if (taken !== undefined) return taken;
  const describe = (slot: number): string => {
    const [lease, command] = [leaseOf(slot), uses.get(slot)?.commands[0]];
    const user = envs.map((env) => occupancy.describe({ env, slot })).find(Boolean);
    const parts = [
      lease && `leased to ${lease.checkout}`,
      user ?? (command && `in use by ${describeProcess(command)}`),
    ];
    return `slot ${slot}: ${parts.filter(Boolean).join(", and ") || "in use"}`;
  };
  throw codedError(
    "no-free-slot",
    "no slot is free or idle. Stop the services in one with `nixfied slots release <slot>`, or raise slots.max.",
    ...facts.map(({ slot }) => describe(slot)),
  );
}

/** Ends another checkout's lease, and leaves word for it. The caller must hold the project's lock. */
function takeLease(paths: CheckoutPaths, lease: Lease, { note }: Notifier): void {
  const checkoutDir = checkoutDirNamed(paths, stateNameOf(lease));
  const isThere = existsSync(lease.checkout) && existsSync(checkoutDir);
  if (isThere) writeLoss(checkoutDir, { slot: lease.slot, to: paths.checkout, isTold: false });
  endLease(paths, lease);
  if (!isThere) return;
  note(
    "INFO",
    `no slot was free, so this checkout has taken slot ${lease.slot} from ${lease.checkout}, which was idle longest. That checkout keeps its data.`,
  );
}

function tellOfLoss({ checkoutDir }: CheckoutPaths, slot: number, { note }: Notifier): void {
  const loss = readLoss(checkoutDir);
  if (loss === undefined) return;
  const now = slot === loss.slot ? "It has that slot again" : `It now has slot ${slot}, and so other ports`;
  if (!loss.isTold)
    note("WARN", `while this checkout was idle, ${loss.to} took its slot ${loss.slot}, as none was free. ${now}.`);
  writeLoss(checkoutDir, slot === loss.slot ? undefined : { ...loss, isTold: true });
}

function lease(paths: CheckoutPaths, model: Model, { avoided, isEmbedded, notifier }: LeaseRequest): number {
  const { slot = nextSlot(paths, model, avoided), since = new Date().toISOString() } = ownLease(paths, model) ?? {};
  // These give way: another checkout's lease of the slot, and our own above a slots.max that was lowered.
  for (const other of readLeases(paths)) {
    if (!isLeaseOf(paths, other) && other.slot === slot) takeLease(paths, other, notifier);
    else if (isLeaseOf(paths, other) && other.slot !== slot) endLease(paths, other);
  }
  const { checkout, checkoutDir } = paths;
  noteUse(paths, isEmbedded);
  writeLease(paths, {
    version: 1,
    slot,
    checkout,
    since,
    state: basename(checkoutDir),
    ports: portsOfLease(model, slot),
  });
  tellOfLoss(paths, slot, notifier);
  return slot;
}

/** Notes that the checkout uses the slot, if that is leased to it. From then on no other checkout takes it. */
function useIfLeased(paths: CheckoutPaths, model: Model, slot: number, isEmbedded: boolean): boolean {
  return withLockSync(projectLockOf(paths), () => {
    const isLeased = ownLease(paths, model)?.slot === slot;
    if (isLeased) noteUse(paths, isEmbedded);
    return isLeased;
  });
}

/** A command that names the checkout's leased slot by its number, as after `eval "$(nixfied env)"`, uses the lease too. */
export function useNamedSlot(paths: CheckoutPaths, model: Model, slot: number, isEmbedded: boolean): void {
  try {
    if (ownLease(paths, model)?.slot === slot) useIfLeased(paths, model, slot, isEmbedded);
  } catch {
    // On a full or read-only disk, commands such as `stop-run` must still work.
  }
}

/** Finds or leases the checkout's slot under NIX_ENV=auto. */
export function autoSlot(
  paths: CheckoutPaths,
  model: Model,
  request: LeaseRequest,
): { slot: number; isLeased: boolean } {
  const { mayLease, isEmbedded, avoided } = request;
  const held = ownLease(paths, model);
  if (held !== undefined && !mayLease) return { slot: held.slot, isLeased: true };
  const isCurrent = held !== undefined && String(held.ports) === String(portsOfLease(model, held.slot));
  try {
    if (!mayLease) return { slot: nextSlot(paths, model, avoided), isLeased: false };
    if (isCurrent && useIfLeased(paths, model, held.slot, isEmbedded)) return { slot: held.slot, isLeased: true };
    return { slot: withSlotLocks(paths, () => lease(paths, model, request)), isLeased: true };
  } catch (error) {
    // A lease holds even if nothing can be written now.
    if (held !== undefined && ownLease(paths, model)?.slot === held.slot) return { slot: held.slot, isLeased: true };
    // A command that really needs a slot reports that none is free.
    if (!mayLease) return { slot: 0, isLeased: false };
    throw error;
  }
}
