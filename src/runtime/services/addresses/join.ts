import { LOOPBACK, type Claim } from "../../../kernel/network/forwards.js";
import type { NetworkLayout } from "../../network/layout.js";
import { joinPrivateNetwork } from "../../network/private.js";
import { RoutedNetwork } from "../../network/routed.js";
import type { NetworkEvents, SlotNetwork } from "../../network/slot-network.js";
import type { LiveEntry } from "../../state/live.js";
import { serviceDirOf, type SlotContext } from "../../state/paths.js";
import { askKeeper } from "../client/connection.js";
import { isLeaving } from "../client/protocol.js";
import { routeMovedListeners } from "./moved-listeners.js";

export interface JoinRequest extends NetworkEvents {
  /**
   * The services that its commands may dial. A private network forwards all services, since that takes no host port.
   */
  services: string[];
  /** The service that is joining. */
  self?: string;
  /** The run or service that is joining, if it starts programs whose listeners may be moved. */
  entry?: LiveEntry;
}

/**
 * Claims the addresses of servers that have no keeper in this network: external ones, and those that were started in
 * another network mode.
 */
async function claimsForOthers(
  context: SlotContext,
  layout: NetworkLayout,
  network: SlotNetwork,
  names: string[],
): Promise<Claim[]> {
  const claims = names.map(async (name): Promise<Claim[]> => {
    if (Object.hasOwn(layout.external, name)) return [layout.external[name] as Claim];
    const state = await askKeeper(serviceDirOf(context, name), { op: "status" });
    if (state === undefined || isLeaving(state)) return [];
    // A keeper that is still joining has no id yet.
    const { mode = "shared", id = network.identity.id } = state.network ?? {};
    // The stranger that kept a keeper from routing a port may have gone since.
    if (mode === network.identity.mode && id === network.identity.id && !state.network?.hasUnroutedPorts) return [];
    return (layout.services[name] ?? []).map((endpoint) => ({
      ...endpoint,
      server: { host: LOOPBACK, port: endpoint.port },
    }));
  });
  return (await Promise.all(claims)).flat();
}

function joinRouted(context: SlotContext, layout: NetworkLayout, joining: JoinRequest): SlotNetwork {
  const beforeLeaving = async (): Promise<void> => {
    await stopMoving?.();
    await joining.beforeLeaving?.();
  };
  const network = new RoutedNetwork(context, { ...joining, beforeLeaving });
  const { entry } = joining;
  const stopMoving =
    entry && layout.movesListeners ? routeMovedListeners(network, { ...joining, entry, layout }) : undefined;
  return network;
}

/** Joins the network of a slot that is not in `shared` mode. */
export async function joinNetwork(
  context: SlotContext,
  layout: NetworkLayout,
  joining: JoinRequest,
): Promise<SlotNetwork> {
  const isPrivate = context.network === "private";
  const network = isPrivate ? await joinPrivateNetwork(context, layout, joining) : joinRouted(context, layout, joining);
  try {
    const names = isPrivate ? Object.keys({ ...layout.services, ...layout.external }) : joining.services;
    const claims = await claimsForOthers(
      context,
      layout,
      network,
      names.filter((name) => name !== joining.self),
    );
    if (claims.length > 0) await network.claim(claims);
    return network;
  } catch (error) {
    await network.leave();
    throw error;
  }
}
