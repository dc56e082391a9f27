import { describeHolder, listListeners } from "../../../host/network/listeners.js";
import { LOOPBACK, type Endpoint } from "../../../kernel/network/forwards.js";
import type { SlotContext } from "../../state/paths.js";
import { outsidePortsOf } from "../../workspace/public-urls.js";
import { RelayRoutes } from "../relay-routes.js";
import type { OutsideDetails } from "../route.js";
import type { SlotNetwork } from "../slot-network.js";

export interface Offering extends Pick<OutsideDetails, "service" | "preset"> {
  endpoints: Endpoint[];
  warn(message: string): void;
}

function whyUnserved(usualPort: number, port: number): string {
  const listener = listListeners().find((candidate) => candidate.port === usualPort);
  const cause = listener
    ? `is held by ${describeHolder(listener)}, so your browser and plain commands reach that server there, not this checkout's`
    : "was not free for callers from outside";
  return `port ${usualPort} ${cause}. Use port ${port}, or free it and restart the service.`;
}

/**
 * Lets callers from outside reach these endpoints at their usual ports, if the slot serves such callers. A port that
 * cannot be had is no failure, since the slot's own port still works. Returns a function that withdraws the offers.
 */
export async function offerOutside(
  context: SlotContext,
  network: SlotNetwork | undefined,
  { endpoints, service, preset, warn }: Offering,
): Promise<() => Promise<void>> {
  const { publicAddress, projectDir, slotDir, checkout, checkoutDir, stateRoot } = context;
  const free = outsidePortsOf(context);
  const isPrivate = network?.identity.mode === "private";
  // A relay that was started inside the private network would take the port from the slot's own server.
  const isInside = isPrivate && network.networkPrefix.length === 0;
  if (publicAddress === undefined || free === undefined || network === undefined || isInside) return async () => {};
  const { host, isDefaultSlot } = publicAddress;
  const outside = { host, checkout, checkoutDir, isDefaultSlot, stateRoot, service, preset };
  const routes = new RelayRoutes(context, warn, ({ message }) => warn(message));
  const offer = async (usualPort: number, port: number): Promise<void> => {
    const route = { usualPort, projectDir, slotDir, server: { host: LOOPBACK, port }, outside };
    const relay = free.includes(usualPort) ? await routes.add(route).catch(() => undefined) : undefined;
    // In `routed` mode, only the service itself can hold the port by now.
    if (relay === undefined && isPrivate) warn(whyUnserved(usualPort, port));
    if (relay !== undefined && !relay.servesOutside)
      warn(
        `an earlier release holds port ${usualPort}, and serves no caller from outside. Stop its services, or use port ${port}.`,
      );
  };
  await Promise.all(endpoints.flatMap(({ port, usualPorts }) => usualPorts.map((usualPort) => offer(usualPort, port))));
  return () => routes.leave();
}
