import type { Model } from "../../model/types.js";
import { slotPorts, type Slot } from "../slots/slots.js";

export type PortPlan = Pick<Model, "ports" | "envs" | "slots">;

export interface PortOwner {
  key: string;
  /** Such as `the "api" port of slot 3 (dev)`. */
  description: string;
}

export function ownKeyOf(plan: PortPlan, slot: Slot, port: number): string | undefined {
  return Object.entries(slotPorts(plan, slot)).find(([, own]) => own === port)?.[0];
}

/** Returns the offset that a slot adds to every base port. */
export const shiftOf = ({ envs, slots }: PortPlan, { env, slot }: Slot): number =>
  (envs[env]?.offset ?? 0) + slot * slots.stride;

/** Suggests a new base port for a port key, such that its ports collide with no others in the plan. */
export function freeBasePort(plan: PortPlan, key: string): number {
  const span = Math.max(...Object.keys(plan.envs).map((env) => shiftOf(plan, { env, slot: plan.slots.max }))) + 1;
  let base = plan.ports[key] as number;
  const step = base < 20_000 ? 100 : -100;
  while (Object.values(plan.ports).some((other) => Math.abs(other - base) < span)) base += step;
  return base;
}

export const addressText = ({ host, port }: { host: string; port: number }): string =>
  host.startsWith("/") ? host : `${host.includes(":") ? `[${host}]` : host}:${port}`;

/** Finds the slot and key that a port belongs to. The compiler has checked that there is at most one. */
export function slotOfPort({ ports, envs, slots }: PortPlan, port: number): (Slot & { key: string }) | undefined {
  for (const [key, base] of Object.entries(ports)) {
    for (const [env, { offset }] of Object.entries(envs)) {
      const slot = (port - base - offset) / slots.stride;
      if (Number.isInteger(slot) && slot >= 0 && slot <= slots.max) return { key, env, slot };
    }
  }
  return undefined;
}

/**
 * Describes a port as a base port, a slot's port or a preset's usual port. Returns undefined if it is none of these.
 */
export function ownerOf(plan: PortPlan, usualPorts: Record<string, number>, port: number): PortOwner | undefined {
  const keyIn = (ports: Record<string, number>): string | undefined =>
    Object.keys(ports).find((key) => ports[key] === port);
  const base = keyIn(plan.ports);
  if (base !== undefined) return { key: base, description: `the base port of "${base}"` };
  const owner = slotOfPort(plan, port);
  if (owner) return { key: owner.key, description: `the "${owner.key}" port of slot ${owner.slot} (${owner.env})` };
  const usual = keyIn(usualPorts);
  return usual === undefined ? undefined : { key: usual, description: `the usual port of "${usual}"` };
}

export function isThisMachine(host: string, addresses: string[]): boolean {
  const plain = host.replace(/^::ffff:/, "");
  return /^(\/|127\.|0\.0\.0\.0$|::1?$|(.*\.)?localhost$)/i.test(plain) || addresses.includes(plain);
}

/** Returns the local ports that a variable names, either in an address or, if its name ends in PORT, as a number. */
export function localPortsIn(name: string, value: string): number[] {
  if (/PORT$/.test(name) && /^\s*\d+\s*$/.test(value)) return [Number(value)];
  const addresses = [...value.matchAll(/(?:\[([\da-f:.]+)\]|(?<![\w.-])([\w.-]+)):(\d{1,5})(?![\w@])/gi)].map(
    ([, bracketed, host, port]) => ({ host: (bracketed ?? host) as string, port: Number(port) }),
  );
  // Connection strings name them separately, as in `host=localhost port=5432` or `Server=localhost;Port=5432`.
  const port = /\bport=(\d+)/i.exec(value)?.[1];
  const host = /\b(?:host|server)=([^\s;&]+)/i.exec(value)?.[1];
  if (port !== undefined && host !== undefined) addresses.push({ host, port: Number(port) });
  return [...new Set(addresses.flatMap((address) => (isThisMachine(address.host, []) ? address.port : [])))];
}
