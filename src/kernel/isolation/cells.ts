import { usageError } from "../../model/errors.js";
import { unknownName } from "../../model/names.js";
import type { Model } from "../../model/types.js";
import { slotNumbers, slotPorts, type Slot } from "../slots/slots.js";
import { slotOfPort } from "./port-owners.js";

export const DEFAULT_SLOT_COUNT = 4;

/**
 * Returns the environments and slots that the flags name, or else the declaration. If neither names any slots, the list
 * is empty, and the caller picks free ones.
 */
export function requestedCells(
  model: Model,
  flags: { envs: string[]; slots: string[] },
): { envs: string[]; slots: number[] } {
  const known = Object.keys(model.envs);
  const faults = [
    ...flags.envs
      .filter((env) => !known.includes(env))
      .map((env) => `--envs: ${unknownName("environment", env, known)}`),
    ...flags.slots
      .filter((text) => !/^\d+$/.test(text) || Number(text) > model.slots.max)
      .map((text) => `--slots: ${JSON.stringify(text)} is not a slot number from 0 to ${model.slots.max}`),
  ];
  if (faults.length > 0) throw usageError(...faults);
  const envs = [flags.envs, model.isolation.envs, known].find((list) => list.length > 0) ?? [];
  const slots = flags.slots.length > 0 ? flags.slots.map(Number) : model.isolation.slots;
  return { envs: [...new Set(envs)], slots: [...new Set(slots)] };
}

/**
 * Shards always use the highest slots. They must agree on the cells, and which slots are free differs between machines.
 */
export const slotsForShards = (model: Model): number[] => slotNumbers(model).slice(-DEFAULT_SLOT_COUNT);

export function cellsOf(envs: string[], slots: number[]): Slot[] {
  return slots.toSorted((left, right) => left - right).flatMap((slot) => envs.toSorted().map((env) => ({ env, slot })));
}

/** Splits the cells into as few batches as the limit allows. Sizes are even, so that no cell runs alone needlessly. */
export function batchesOf<Cell>(cells: Cell[], maxParallel: number): Cell[][] {
  const count = Math.ceil(cells.length / maxParallel);
  const edge = (batch: number): number => Math.ceil((batch * cells.length) / count);
  return Array.from({ length: count }, (_, batch) => cells.slice(edge(batch), edge(batch + 1)));
}

/**
 * Returns the ports to listen on in order to catch hard-coded addresses. People copy the base ports and those of the
 * first slots and the default one. Ports of a slot that is in use or leased are left alone.
 */
export function tripwirePorts(model: Model, isSpokenFor: (slot: Slot) => boolean): number[] {
  const usual = typeof model.slots.default === "number" ? model.slots.default : 0;
  const slots = cellsOf(Object.keys(model.envs), [...new Set([0, usual, Math.min(1, model.slots.max)])]);
  const ports = [model.ports, ...slots.map((slot) => slotPorts(model, slot))].flatMap((plan) => Object.values(plan));
  return [...new Set(ports)].filter((port) => {
    const owner = slotOfPort(model, port);
    return owner === undefined || !isSpokenFor(owner);
  });
}
