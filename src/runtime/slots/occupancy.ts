import { existsSync } from "node:fs";
import { describeHolder, listListeners, type Listener } from "../../host/network/listeners.js";
import { withLockSync } from "../../host/processes/lock.js";
import { slotPorts, type Slot } from "../../kernel/slots/slots.js";
import { codedError } from "../../model/errors.js";
import type { Model } from "../../model/types.js";
import { describeEntry, liveEntries, type LiveEntry } from "../state/live.js";
import {
  otherProjects,
  portsLockOf,
  projectLockOf,
  type ProjectPaths,
  type CheckoutPaths,
  type SlotContext,
} from "../state/paths.js";
import { type Lease, readLeases } from "./lease-files.js";

export const isIn = ({ context, usesNoSlot }: LiveEntry, { env, slot }: Slot): boolean =>
  !usesNoSlot && context.env === env && context.slot === slot;

/** Lists the ports of the declaration's external sources. */
export function externalPorts(model: Model): number[] {
  const sources = Object.values(model.services).flatMap((service) => Object.values(service.sources));
  return sources.flatMap((source) => source.external?.port ?? []);
}

/**
 * Runs `work` under the locks that must be held from choosing a slot until its lease or live entry is written. The
 * outer lock keeps other projects from choosing the same ports.
 */
export const withSlotLocks = <Result>(paths: ProjectPaths, work: () => Result): Result =>
  withLockSync(portsLockOf(paths), () => withLockSync(projectLockOf(paths), work));

/** A snapshot of the runs, services and listeners on the ports of the project's slots, other projects' included. */
export class Occupancy {
  readonly entries: LiveEntry[];
  private readonly model: Model;
  private readonly listeners: Listener[];
  private readonly foreignEntries: LiveEntry[];
  private readonly foreignLeases: Lease[];

  constructor(paths: CheckoutPaths, model: Model) {
    const listeners = listListeners();
    const states = [paths, paths.readOnlyState ?? []].flat();
    const entries = states.flatMap(liveEntries);
    const expected = [...externalPorts(model), ...entries.flatMap(({ tripwires = [] }) => tripwires)];
    const others = states.flatMap(otherProjects);
    this.foreignEntries = others.flatMap(liveEntries).filter(({ usesNoSlot }) => !usesNoSlot);
    this.foreignLeases = others.flatMap(readLeases).filter(({ checkout }) => existsSync(checkout));
    this.model = model;
    this.entries = entries.filter(({ usesNoSlot }) => !usesNoSlot);
    this.listeners = listeners.filter(({ port }) => !expected.includes(port));
  }

  private listenerIn(slot: Slot): Listener | undefined {
    const ports = Object.values(slotPorts(this.model, slot));
    return this.listeners.find(({ port }) => ports.includes(port));
  }

  private overlaps(slot: Slot): (other: { ports?: number[] }) => boolean {
    const own = Object.values(slotPorts(this.model, slot));
    return ({ ports }) => Array.isArray(ports) && own.some((port) => ports.includes(port));
  }

  private userOf(slot: Slot): LiveEntry | undefined {
    return this.entries.find((entry) => isIn(entry, slot)) ?? this.foreignEntries.find(this.overlaps(slot));
  }

  isIdle(slot: Slot): boolean {
    return this.userOf(slot) === undefined && this.listenerIn(slot) === undefined;
  }

  /** Whether another project has leased one of the slot's ports. */
  isContested(slot: Slot): boolean {
    return this.foreignLeases.some(this.overlaps(slot));
  }

  /** Says why the slot is not idle, or returns undefined if it is. */
  describe(slot: Slot): string | undefined {
    const entry = this.userOf(slot);
    if (entry !== undefined) return `in use by ${describeEntry(entry)}`;
    const listener = this.listenerIn(slot);
    return listener && `port ${listener.port} is held by ${describeHolder(listener)}`;
  }
}

/** Exits 3 if an ephemeral run has borrowed the slot, since that run has the slot's ports to itself. */
export function refuseBorrowedSlot(context: SlotContext): void {
  const borrower = liveEntries(context).find(
    (entry) => entry.isBorrowed === true && isIn(entry, context) && entry.context.slotDir !== context.slotDir,
  );
  if (borrower === undefined) return;
  throw codedError(
    "slot-busy",
    `slot ${context.slot} (${context.env}) is busy: the ephemeral ${describeEntry(borrower)} has it. Wait for it, or choose another slot with NIX_ENV.`,
  );
}
