import { describeHolder, listListeners, type Listener } from "../../host/listeners.js";
import { slotPorts, type Slot } from "../../kernel/slots.js";
import { preconditionError } from "../../model/errors.js";
import type { Model } from "../../model/types.js";
import { describeEntry, liveEntries, type LiveEntry } from "../state/live.js";
import type { CheckoutPaths, SlotContext } from "../state/paths.js";

export const isIn = ({ context, usesNoSlot }: LiveEntry, { env, slot }: Slot): boolean =>
  !usesNoSlot && context.env === env && context.slot === slot;

/** Lists the ports of the declaration's external sources. */
export function externalPorts(model: Model): number[] {
  const sources = Object.values(model.services).flatMap((service) => Object.values(service.sources));
  return sources.flatMap((source) => source.external?.port ?? []);
}

/** A snapshot of the runs, services and listeners in the project's slots. */
export class Occupancy {
  readonly entries: LiveEntry[];
  private readonly model: Model;
  private readonly listeners: Listener[];

  constructor(paths: CheckoutPaths, model: Model) {
    const listeners = listListeners();
    const entries = liveEntries(paths);
    const expected = [...externalPorts(model), ...entries.flatMap(({ tripwires = [] }) => tripwires)];
    this.model = model;
    this.entries = entries.filter(({ usesNoSlot }) => !usesNoSlot);
    this.listeners = listeners.filter(({ port }) => !expected.includes(port));
  }

  private listenerIn(slot: Slot): Listener | undefined {
    const ports = Object.values(slotPorts(this.model, slot));
    return this.listeners.find(({ port }) => ports.includes(port));
  }

  isIdle(slot: Slot): boolean {
    return !this.entries.some((entry) => isIn(entry, slot)) && this.listenerIn(slot) === undefined;
  }

  /** Says why the slot is not idle, or returns undefined if it is. */
  describe(slot: Slot): string | undefined {
    const entry = this.entries.find((candidate) => isIn(candidate, slot));
    if (entry !== undefined) return `in use by ${describeEntry(entry)}`;
    const listener = this.listenerIn(slot);
    return listener && `port ${listener.port} is held by ${describeHolder(listener)}`;
  }
}

/** Exits 3 if an ephemeral run has borrowed the slot, since that run has the slot's ports to itself. */
export function refuseBorrowedSlot(context: SlotContext): void {
  const borrower = liveEntries(context).find(
    (entry) => entry.retention !== null && isIn(entry, context) && entry.context.slotDir !== context.slotDir,
  );
  if (borrower === undefined) return;
  throw preconditionError(
    `slot ${context.slot} (${context.env}) is busy: the ephemeral ${describeEntry(borrower)} has it. Wait for it, or choose another slot with NIX_ENV.`,
  );
}
