import { LOOPBACK, type Claim } from "../../kernel/network/forwards.js";
import { serviceDirOf, type Place } from "../place.js";
import { askKeeper } from "../services/link.js";
import { isLeaving } from "../services/protocol.js";
import type { NetworkLayout } from "./layout.js";
import { joinPrivateNetwork } from "./private.js";
import { RoutedNetwork } from "./routed.js";
import type { NetworkEvents, SlotNetwork } from "./slot-network.js";

export interface Joining extends NetworkEvents {
  /** The services that its commands may dial. A private network takes in all, since that costs nobody a port. */
  services: string[];
  /** The service that is joining. */
  self?: string;
}

/** The slot's servers that no keeper speaks for here: somebody else's, and those that were started in another mode. */
async function claimsForOthers(
  place: Place,
  layout: NetworkLayout,
  network: SlotNetwork,
  names: string[],
): Promise<Claim[]> {
  const claims = names.map(async (name): Promise<Claim[]> => {
    if (Object.hasOwn(layout.external, name)) return [layout.external[name] as Claim];
    const state = await askKeeper(serviceDirOf(place, name), { op: "status" });
    if (state === undefined || isLeaving(state)) return [];
    // A keeper that is still joining has no id yet.
    const { mode = "shared", id = network.identity.id } = state.network ?? {};
    if (mode === network.identity.mode && id === network.identity.id) return [];
    return (layout.services[name] ?? []).map((endpoint) => ({
      ...endpoint,
      server: { host: LOOPBACK, port: endpoint.port },
    }));
  });
  return (await Promise.all(claims)).flat();
}

/** Joins the network of a slot that is not in `shared` mode. */
export async function joinNetwork(place: Place, layout: NetworkLayout, joining: Joining): Promise<SlotNetwork> {
  const isPrivate = place.network === "private";
  const network = isPrivate ? await joinPrivateNetwork(place, layout, joining) : new RoutedNetwork(place, joining);
  try {
    const names = isPrivate ? Object.keys({ ...layout.services, ...layout.external }) : joining.services;
    const claims = await claimsForOthers(
      place,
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
