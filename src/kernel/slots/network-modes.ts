import { usageError } from "../../model/errors.js";
import { unknownName } from "../../model/names.js";
import type { Model } from "../../model/types.js";
import { declaredUsualPorts } from "../../model/usual-ports.js";
import { slotPorts, type Slot } from "./slots.js";

export type NetworkMode = "shared" | "routed" | "private";

export const NETWORK_CHOICES = ["shared", "routed", "private", "auto"];

/** The mode that NIXFIED_NETWORK, or else the declaration, asks for. */
export function requestedNetwork(model: Model, variables: Record<string, string | undefined>): NetworkMode | "auto" {
  const wanted = variables.NIXFIED_NETWORK || model.slots.network;
  if (NETWORK_CHOICES.includes(wanted)) return wanted as NetworkMode | "auto";
  throw usageError(`NIXFIED_NETWORK: ${unknownName("network mode", wanted, NETWORK_CHOICES)}`);
}

/** Returns a port key's usual ports, without any that are the slot's own ports, since those need no forwarding. */
export function usualPortsIn(model: Model, slot: Slot, key: string): number[] {
  const own = Object.values(slotPorts(model, slot));
  return declaredUsualPorts(model, key).filter((port) => !own.includes(port));
}

/**
 * Returns the usual ports that this mode redirects to the caller's own slot. `routed` redirects only services' ports,
 * unless it moves the tasks' listeners too.
 */
export function containedPorts(model: Model, mode: NetworkMode): number[] {
  if (mode === "shared") return [];
  const ofServices = Object.values(model.services).flatMap(({ enable, ports }) => (enable ? Object.values(ports) : []));
  const keys = mode === "private" || model.slots.moveListeners ? Object.keys(model.ports) : ofServices;
  return keys.flatMap((key) => declaredUsualPorts(model, key));
}
