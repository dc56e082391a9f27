import type { Listener } from "../../../host/network/listeners.js";
import { LOOPBACK, type Claim, type Endpoint } from "../../../kernel/network/forwards.js";
import { variableStem } from "../../../model/names.js";
import { offerOutside } from "../../network/outside/offers.js";
import type { SlotNetwork } from "../../network/slot-network.js";
import type { LiveEntry } from "../../state/live.js";
import type { ServiceSpec } from "../spec/spec.js";
import { joinNetwork } from "./join.js";
import { serveSocketFile } from "../spec/socket-files.js";
import { listenersOn } from "./strangers.js";
import { routeTestProcess } from "./test-process.js";

/** Joins the slot's network for a service. Returns undefined in `shared` mode. Only its keeper gives `entry`. */
export async function joinAsService(
  spec: ServiceSpec,
  warn: (message: string) => void,
  entry?: LiveEntry,
): Promise<SlotNetwork | undefined> {
  const { context, layout, name, service } = spec;
  return layout && joinNetwork(context, layout, { services: service.needs, self: name, entry, warn });
}

const endpointsOf = ({ layout, name }: ServiceSpec): Endpoint[] => layout?.services[name] ?? [];

/** Lets callers from outside, test runners and clients of a socket file reach a ready service. Returns a function that ends this. */
export async function offerService(
  spec: ServiceSpec,
  network: SlotNetwork | undefined,
  warn: (message: string) => void,
): Promise<() => Promise<void>> {
  const { context, name, service } = spec;
  const offering = { endpoints: endpointsOf(spec), service: name, preset: service.preset ?? undefined };
  const closeSocket = await serveSocketFile(spec);
  const withdraw = await offerOutside(context, network, {
    ...offering,
    warn: (message) => warn(`service "${name}": ${message}`),
  });
  const stopRouting = await routeTestProcess(spec, network, warn);
  return async () => {
    closeSocket?.();
    await Promise.all([withdraw(), stopRouting?.()]);
  };
}

export const usualPortsOf = (spec: ServiceSpec): number[] => endpointsOf(spec).flatMap(({ usualPorts }) => usualPorts);

/** Tells a service that listens on a usual port in `routed` mode which variable to read. */
export function fixedPortAdvice(spec: ServiceSpec, usualPort: number): string {
  const index = endpointsOf(spec).findIndex(({ usualPorts }) => usualPorts.includes(usualPort));
  const variable = `$${variableStem(Object.values(spec.service.ports)[index] ?? "")}_PORT`;
  const variables = endpointsOf(spec)[index]?.port === spec.instance.port ? `$PORT or ${variable}` : variable;
  const moving = spec.layout?.movesListeners
    ? "Only the listeners of Node, Python and Ruby are moved."
    : "For Node, Python and Ruby, slots.moveListeners does that.";
  return `it listens on its usual port, ${usualPort}. Make it listen on ${variables}, or use the private network mode. ${moving}`;
}

/** The addresses that the network must forward to the service. `held` are usual ports on which it listens itself. */
export function claimsOf(spec: ServiceSpec, held: number[] = []): Claim[] {
  return endpointsOf(spec).map((endpoint) => ({
    ...endpoint,
    usualPorts: endpoint.usualPorts.filter((port) => !held.includes(port)),
    secondPort: endpoint.port === spec.instance.port ? spec.instance.secondPort : undefined,
    // The container engine publishes a container's ports on the host, outside any private network.
    server: spec.kind === "image" ? { host: LOOPBACK, port: endpoint.port } : "service",
  }));
}

/** Lists the listeners on the service's ports. In a private network these include its usual ports. */
export function listenersAt(spec: ServiceSpec, network: SlotNetwork | undefined): Listener[] {
  const own = Object.values(spec.instance.ports);
  const isSeenOutside = spec.kind === "image" && network?.networkPrefix.length !== 0;
  const inside = isSeenOutside ? undefined : network?.listeners();
  const ports = [...own, ...usualPortsOf(spec)];
  return inside === undefined ? listenersOn(own) : inside.filter(({ port }) => ports.includes(port));
}
