import { usageError } from "../../model/errors.js";
import { mapValues, unknownName } from "../../model/names.js";
import type { Model } from "../../model/types.js";

export interface Slot {
  env: string;
  slot: number;
}

type PortPlan = Pick<Model, "ports" | "envs" | "slots">;

/** The slot that PROJECT_ENV and NIX_ENV ask for. */
export function requestedSlot(
  model: Model,
  variables: Record<string, string | undefined>,
): { env: string; slot: number | "auto" } {
  const env = variables.PROJECT_ENV || model.defaultEnv;
  const text = variables.NIX_ENV || String(model.slots.default);
  const isNumber = /^\d+$/.test(text) && Number(text) <= model.slots.max;
  const faults: string[] = [];
  if (!(env in model.envs)) faults.push(`PROJECT_ENV: ${unknownName("environment", env, Object.keys(model.envs))}`);
  if (!isNumber && text !== "auto") {
    faults.push(`NIX_ENV must be a slot number from 0 to ${model.slots.max}, or "auto"; it is ${JSON.stringify(text)}`);
  }
  if (faults.length > 0) throw usageError(...faults);
  return { env, slot: isNumber ? Number(text) : "auto" };
}

export function slotPorts({ ports, envs, slots }: PortPlan, { env, slot }: Slot): Record<string, number> {
  return mapValues(ports, (base) => base + (envs[env]?.offset ?? 0) + slot * slots.stride);
}

export function slotNumbers({ slots }: PortPlan): number[] {
  return Array.from({ length: slots.max + 1 }, (_, slot) => slot);
}

export interface SlotFacts {
  slot: number;
  /** No run or service is in it, and its ports are free. */
  idle: boolean;
  leased: boolean;
  /** Another project has leased a slot that has one of the same ports. */
  contested?: boolean;
}

const isSpokenFor = ({ leased, contested = false }: SlotFacts): number => Number(leased || contested);

/**
 * Returns the idle slots in the order in which runs borrow them: unleased and uncontested slots first, and higher
 * numbers before lower ones.
 */
export function borrowOrder(slots: SlotFacts[]): number[] {
  return slots
    .filter(({ idle }) => idle)
    .sort((left, right) => isSpokenFor(left) - isSpokenFor(right) || right.slot - left.slot)
    .map(({ slot }) => slot);
}

export function chooseEphemeralSlot(named: number | undefined, slots: SlotFacts[]): number | undefined {
  const order = borrowOrder(slots);
  return order.find((slot) => slot === named) ?? order[0];
}

/**
 * Chooses an unleased slot for a checkout: one in which it already runs something, or its former one, or else the
 * lowest idle one. It shares ports with another project's lease only if every idle slot would.
 */
export function chooseLease(slots: (SlotFacts & { ours: boolean })[], formerSlot?: number): number | undefined {
  const unleased = slots.filter(({ leased }) => !leased);
  const idle = unleased.filter((facts) => facts.idle);
  const free = idle.filter(({ contested }) => !contested);
  return (unleased.find(({ ours }) => ours) ?? free.find(({ slot }) => slot === formerSlot) ?? free[0] ?? idle[0])
    ?.slot;
}

/** When no slot is free: chooses the leased slot that has been idle longest. One in which anything runs is never taken. */
export function chooseLeaseToTake(leased: { slot: number; idle: boolean; lastUsed: number }[]): number | undefined {
  return leased.filter(({ idle }) => idle).sort((left, right) => left.lastUsed - right.lastUsed)[0]?.slot;
}
