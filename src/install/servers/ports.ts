import { defaultPortKeys, variableStem } from "../../model/names.js";
import { presetNamed } from "../../presets/index.js";
import { isPort } from "../containers/container.js";
import type { Notes } from "../files/notes.js";
import type { DraftService, Endpoint } from "./draft-service.js";

/** How many consecutive ports one port key spans, with the default environments and slots. */
const PORT_SPAN = 30;
/** The range for base ports. Only root may listen below it, and the system's ephemeral ports start above it. */
const LOWEST_BASE = 1024;
const HIGHEST_BASE = 32768 - PORT_SPAN;
const MAX_KEYS = 900;

/** The port key of each of a service's endpoints. */
export const portKeysOf = ({ name, endpoints }: DraftService): Record<string, string> =>
  defaultPortKeys(name, Object.fromEntries(endpoints.map((endpoint) => [endpoint.name, 0])));

/** Gives each service a valid name, whose port variables do not clash with another's. */
export function nameServices(services: DraftService[], notes: Notes): void {
  const stems = new Set<string>();
  for (const service of services) {
    const { name: wanted, preset, declared } = service;
    const valid = wanted
      .replace(/[^\w-]/g, "-")
      .replace(/^(?![A-Za-z])/, "service-")
      .slice(0, 44);
    // A service with a preset's name and no command would be taken for that preset.
    const base =
      preset === undefined && declared.command === undefined && presetNamed(valid) ? `${valid}-image` : valid;
    const stemsOf = (): string[] => [service.name, ...Object.values(portKeysOf(service))].map(variableStem);
    service.name = base;
    for (let count = 2; service.name === "all" || stemsOf().some((stem) => stems.has(stem)); count++)
      service.name = `${base}${count}`;
    for (const stem of stemsOf()) stems.add(stem);
    if (service.name !== wanted) notes.warn(service.file, wanted, `is named ${service.name} here`);
  }
}

/**
 * Gives each endpoint a base port and its usual ports. A base port is the usual one where possible, but no slot's port
 * may be another key's usual port, or one that the project's variables mention.
 */
export function planPorts(
  services: DraftService[],
  mentioned: number[],
  notes: Notes,
): { ports: Record<string, number>; usualPorts: Record<string, number[]> } {
  const all = services.flatMap((service) =>
    service.endpoints.map((endpoint) => ({ service, endpoint, key: portKeysOf(service)[endpoint.name] as string })),
  );
  const owners = new Map<number, Endpoint>();
  const enabledFirst = all.toSorted((left, right) => Number(right.service.isEnabled) - Number(left.service.isEnabled));
  for (const { service, endpoint } of enabledFirst) {
    for (const port of endpoint.usual.filter((one) => isPort(one) && one >= LOWEST_BASE)) {
      if (!owners.has(port)) owners.set(port, endpoint);
      else if (
        owners.get(port) !== endpoint &&
        service.isEnabled &&
        service.container?.ports.some(({ published }) => published === port)
      )
        notes.warn(service.file, service.name, `port ${port} leads to another service, which has it too`);
    }
  }
  // If no file names a port for a server, assume that the code connects to the server's default port.
  for (const { endpoint } of enabledFirst)
    if (endpoint.usual.length === 0 && endpoint.inside >= LOWEST_BASE && !owners.has(endpoint.inside))
      owners.set(endpoint.inside, endpoint);

  const [ports, usualPorts]: [Record<string, number>, Record<string, number[]>] = [{}, {}];
  const bases: number[] = [];
  for (const { endpoint, key } of all.slice(0, MAX_KEYS)) {
    const usual = [...owners].flatMap(([port, owner]) => (owner === endpoint ? port : []));
    const others = [...owners.keys(), ...mentioned].filter((port) => !usual.includes(port));
    const isFree = (base: number): boolean =>
      base >= LOWEST_BASE &&
      base <= HIGHEST_BASE &&
      bases.every((other) => Math.abs(other - base) >= PORT_SPAN) &&
      others.every((port) => port < base || port >= base + PORT_SPAN);
    let base = [...usual, endpoint.fallback].find(isFree) ?? (endpoint.fallback % 10_000) + 10_000;
    for (let tries = 0; !isFree(base) && tries < HIGHEST_BASE; tries++)
      base = base >= HIGHEST_BASE ? LOWEST_BASE : base + 1;
    bases.push((ports[key] = base));
    if (usual.length > 0 && usual.join() !== String(base)) usualPorts[key] = usual;
  }
  return { ports, usualPorts };
}
