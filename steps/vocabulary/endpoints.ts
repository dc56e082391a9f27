// Finds the address that a step means by a service's name, or by a link that the application has made.
import type { SlotClient } from "../../src/harness/slot-client.js";
import { unknownName } from "../../src/model/names.js";
import type { ServiceAddress } from "../../src/model/slot-description.js";
import { shellQuote } from "../support/command.js";
import { ensure } from "../support/ensure.js";
import { isLoopback } from "../support/http-client.js";
import type { JsonObject } from "../support/json.js";
import type { NixfiedWorld } from "../world.js";

const describedServices = ({ slot }: NixfiedWorld): Record<string, ServiceAddress> =>
  (slot as SlotClient | undefined)?.description.services ?? {};

/** Gives what `svc … status` says. Throws, with the choices, if there is no such service. */
export async function statusOf(world: NixfiedWorld, service: string): Promise<JsonObject> {
  const status = await world.start(`svc ${shellQuote(service)} status --json`).finish();
  const known = world.slot === undefined ? "" : `\nthe slot has: ${world.slot.services.join(", ")}`;
  ensure(status.exitCode === 0 || status.exitCode === 1, `${status.text("stderr").trim()}${known}`);
  return world.json(status) as JsonObject;
}

export function checkService({ slot }: NixfiedWorld, service: string): void {
  ensure(
    slot === undefined || slot.services.includes(service),
    `${unknownName("service", service, [...(slot?.services ?? [])])}\nthe slot has: ${slot?.services.join(", ")}`,
  );
}

async function portsOf(world: NixfiedWorld, service: string): Promise<Record<string, number>> {
  const described = describedServices(world)[service]?.endpoints;
  if (described !== undefined)
    return Object.fromEntries(Object.entries(described).map(([name, { port }]) => [name, port]));
  return (await statusOf(world, service)).ports as Record<string, number>;
}

/** Gives the HTTP address of `api`, of one of its endpoints such as `api.admin`, or of a port key. */
export async function httpAddressOf(world: NixfiedWorld, target: string): Promise<string> {
  const { slot } = world;
  if (slot !== undefined && !slot.services.includes(target) && Object.hasOwn(slot.ports, target))
    return `http://127.0.0.1:${slot.port(target)}`;
  const [service = "", endpoint] = target.split(/[.:]/);
  checkService(world, service);
  const exported = endpoint === undefined ? await world.url(service).catch(() => "") : "";
  if (/^https?:/.test(exported)) return exported;
  const ports = await portsOf(world, service);
  const port = ports[endpoint ?? describedServices(world)[service]?.pageEndpoint ?? "http"];
  const choices =
    Object.keys(ports)
      .map((name) => `"${service}.${name}"`)
      .join(", ") || "none";
  const cause = endpoint === undefined ? "does not speak HTTP on its main port" : `has no endpoint "${endpoint}"`;
  ensure(typeof port === "number", `service "${service}" ${cause}. Its endpoints: ${choices}`);
  return `http://127.0.0.1:${port}`;
}

/** Whether an address is that of one of the slot's own servers. */
export const isOfSlot = ({ slot }: NixfiedWorld, { hostname, port }: URL): boolean =>
  isLoopback(hostname) && Object.values(slot?.ports ?? {}).includes(Number(port));

/**
 * Leads a link with a usual port, such as `http://localhost:3000/a`, to this slot. In the `shared` mode that port would
 * reach the user's own server.
 */
export function inSlot(world: NixfiedWorld, link: URL): URL {
  const endpoints = Object.values(describedServices(world)).flatMap((service) =>
    Object.values(service.endpoints ?? {}),
  );
  const own = endpoints.find(({ usualPorts }) =>
    usualPorts.includes(Number(link.port || (link.protocol === "https:" ? 443 : 80))),
  );
  return own === undefined || !isLoopback(link.hostname) ? link : Object.assign(new URL(link), { port: own.port });
}
