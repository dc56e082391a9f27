import type { Listener } from "../../../host/network/listeners.js";
import { LOOPBACK, type Claim, type Endpoint } from "../../../kernel/network/forwards.js";
import { offerOutside } from "../../network/outside/offers.js";
import type { SlotNetwork } from "../../network/slot-network.js";
import type { ServiceSpec } from "../spec/spec.js";
import { joinNetwork } from "./join.js";
import { listenersOn } from "./strangers.js";

/** Joins the slot's network for a service. Returns undefined in `shared` mode. */
export async function joinAsService(
  spec: ServiceSpec,
  warn: (message: string) => void,
): Promise<SlotNetwork | undefined> {
  const { context, layout, name, service } = spec;
  return layout && joinNetwork(context, layout, { services: service.needs, self: name, warn });
}

const endpointsOf = ({ layout, name }: ServiceSpec): Endpoint[] => layout?.services[name] ?? [];

/** Lets callers from outside reach a service that is ready. Returns a function that ends this. */
export function offerService(
  spec: ServiceSpec,
  network: SlotNetwork | undefined,
  warn: (message: string) => void,
): Promise<() => Promise<void>> {
  const { context, name, service } = spec;
  const offering = { endpoints: endpointsOf(spec), service: name, preset: service.preset ?? undefined };
  return offerOutside(context, network, { ...offering, warn: (message) => warn(`service "${name}": ${message}`) });
}

export const usualPortsOf = (spec: ServiceSpec): number[] => endpointsOf(spec).flatMap(({ usualPorts }) => usualPorts);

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
