// A server that is to be cut off or delayed listens on ports that nothing else knows. A proxy takes the slot's ports, and
// the slot's network leads to that as it would to a container.
import { FaultProxy } from "../../../host/network/fault-proxy.js";
import { freePorts } from "../../../host/network/free-ports.js";
import { LOOPBACK, type Endpoint } from "../../../kernel/network/forwards.js";
import { withMovedPorts } from "../../../kernel/services/faults.js";
import { mapValues } from "../../../model/names.js";
import type { NetworkLayout } from "../../network/layout.js";
import type { SlotNetwork } from "../../network/slot-network.js";
import { listenersOn, takenPortError } from "../addresses/strangers.js";
import type { ServiceSpec } from "../spec/spec.js";

/** Returns the spec with which the server starts on the ports that `pairs` give for the slot's. */
function specBehind(spec: ServiceSpec, pairs: [number, number][]): ServiceSpec {
  const { name, layout, instance, service, kind } = spec;
  const hidden = (port: number): number => new Map(pairs).get(port) ?? port;
  const endpoints = (layout?.services[name] ?? []).map((endpoint) => ({ ...endpoint, port: hidden(endpoint.port) }));
  const withOwn = (base: NetworkLayout, own: Endpoint[]): NetworkLayout => ({
    ...base,
    services: { ...base.services, [name]: own },
  });
  const unclaimed = endpoints.map(({ port }) => ({ port, usualPorts: [], usualSockets: [] }));
  return {
    ...spec,
    instance: {
      ...instance,
      port: hidden(instance.port),
      ports: mapValues(instance.ports, hidden),
      secondPort: undefined,
    },
    env: service.command === null || kind === "image" ? spec.env : withMovedPorts(spec.env, pairs),
    layout: layout && withOwn(layout, unclaimed),
    // The usual ports lead to the proxy, so a fixed listener must move, even in a private network.
    movedLayout:
      layout &&
      withOwn(layout.movesListeners ? layout : { ...layout, services: {}, tasks: [], movesListeners: true }, endpoints),
  };
}

export async function startProxy(
  spec: ServiceSpec,
  network: SlotNetwork | undefined,
): Promise<{ proxy: FaultProxy; behind: ServiceSpec }> {
  const own = [...new Set(Object.values(spec.instance.ports))];
  const hidden = await freePorts(own.length);
  const pairs = own.map((port, index): [number, number] => [port, hidden[index] as number]);
  const proxy = new FaultProxy(pairs);
  try {
    await proxy.open();
    const endpoints = spec.layout?.services[spec.name] ?? [];
    await network?.claim(
      endpoints.map((endpoint) => ({ ...endpoint, server: { host: LOOPBACK, port: endpoint.port } })),
    );
    return { proxy, behind: specBehind(spec, pairs) };
  } catch (error) {
    proxy.cut();
    const [stranger] = listenersOn(own);
    throw stranger === undefined ? error : takenPortError(spec.context, spec.name, stranger);
  }
}
