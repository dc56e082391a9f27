import { messageOf } from "../../../model/errors.js";
import type { NetworkLayout } from "../../network/layout.js";
import { answerMoveRequests } from "../../network/moves/requests.js";
import { offerOutside } from "../../network/outside/offers.js";
import type { SlotNetwork } from "../../network/slot-network.js";
import { strangerOn } from "../../network/usual-port-holders.js";
import { allowedWarning, heldUsualPort } from "../../network/stranger-advice.js";
import { clearTripwiresOn } from "../../slots/tripwires.js";
import { allowedPortsOf } from "../../state/allowed-ports.js";
import type { LiveEntry } from "../../state/live.js";

export interface Mover {
  /** The run or service whose programs listen. */
  entry: LiveEntry;
  /** The service, if it is one. */
  self?: string;
  layout: NetworkLayout;
  warn(message: string): void;
}

/** Leads a usual port to the slot's own whenever a listener is moved. Returns a function that ends this. */
export function routeMovedListeners(network: SlotNetwork, { entry, self, layout, warn }: Mover): () => Promise<void> {
  const { context } = entry;
  const endpoints = [...Object.values(layout.services).flat(), ...layout.tasks];
  const own = self === undefined ? [] : (layout.services[self] ?? []).flatMap(({ usualPorts }) => usualPorts);
  const withdrawals: (() => Promise<void>)[] = [];

  async function route(usualPort: number): Promise<void> {
    const endpoint = endpoints.find(({ usualPorts }) => usualPorts.includes(usualPort));
    if (endpoint === undefined) return;
    await clearTripwiresOn(context, [usualPort]);
    const stranger = strangerOn(context, usualPort);
    // If the listener moved all the same, a test that dials the usual port would pass against the stranger.
    if (stranger !== undefined && !allowedPortsOf(context).includes(usualPort))
      throw new Error(heldUsualPort(context, stranger).join(" "));
    // A run has already warned of a stranger on a service's port.
    if (stranger !== undefined) return layout.tasks.includes(endpoint) ? warn(allowedWarning([stranger])) : undefined;
    const only = { ...endpoint, usualPorts: [usualPort] };
    await network.claim([{ ...only, server: "task" }]);
    // A service offers its own ports once it is ready.
    if (!own.includes(usualPort))
      withdrawals.push(await offerOutside(context, network, { endpoints: [only], service: self ?? entry.id, warn }));
  }

  const stopAnswering = answerMoveRequests(entry, own, (port) =>
    route(port).then(
      () => true,
      (error: unknown) => {
        if (!own.includes(port)) warn(`a listener on port ${port} was not moved: ${messageOf(error)}`);
        return own.includes(port);
      },
    ),
  );
  return async () => {
    await stopAnswering();
    await Promise.all(withdrawals.map((withdraw) => withdraw()));
  };
}
