// A test runner's own process is in no private network. So the usual ports of a test slot get a relay in that mode too.
import { describeHolder, listListeners } from "../../../host/network/listeners.js";
import { LOOPBACK } from "../../../kernel/network/forwards.js";
import { whyNotPrivate } from "../../network/choose-mode.js";
import { RelayRoutes } from "../../network/relay-routes.js";
import type { SlotNetwork } from "../../network/slot-network.js";
import { stopCommand } from "../../network/stranger-advice.js";
import { strangerOn, strangersOnUsualPorts } from "../../network/usual-port-holders.js";
import { clearTripwiresOn } from "../../slots/tripwires.js";
import { hasOwnAddresses, type ServiceInputs } from "../../workspace/workspace.js";
import type { ServiceSpec } from "../spec/spec.js";
import { usualPortsOf } from "./check-usual-ports.js";

/** Leads the test runner's connections from a service's usual ports to it. Returns a function that ends this. */
export async function routeTestProcess(
  { context, layout, name }: ServiceSpec,
  network: SlotNetwork | undefined,
  warn: (message: string) => void,
): Promise<(() => Promise<void>) | undefined> {
  // A relay that was started inside the slot's own network would take the port from its server.
  if (!context.isTestSlot || network?.identity.mode !== "private" || network.networkPrefix.length === 0)
    return undefined;
  const { projectDir, slotDir } = context;
  const routes = new RelayRoutes(context, warn, ({ message }) => warn(message));
  const route = async (usualPort: number, port: number): Promise<void> => {
    await clearTripwiresOn(context, [usualPort]);
    // The slot works without the port, and its opening has warned of a stranger there.
    if (strangerOn(context, usualPort) === undefined)
      await routes.add({ usualPort, projectDir, slotDir, server: { host: LOOPBACK, port } }).catch(() => undefined);
  };
  const endpoints = layout?.services[name] ?? [];
  await Promise.all(endpoints.flatMap(({ port, usualPorts }) => usualPorts.map((usual) => route(usual, port))));
  return () => routes.leave();
}

/** Warns of the strangers that a test's own process would reach on the slot's usual ports. */
export function testProcessWarning(workspace: ServiceInputs): string | undefined {
  const { context, assets } = workspace;
  const usual = usualPortsOf(workspace);
  const suspects = listListeners().filter(
    ({ port }) => usual.has(port) && !assets.model.isolation.allow.ports.includes(port),
  );
  const strangers = [...new Map(strangersOnUsualPorts(context, suspects).map((one) => [one.port, one])).values()];
  if (strangers.length === 0) return undefined;
  const found = strangers.map(
    (listener) =>
      `${describeHolder(listener)} listens on ${listener.port}, the usual port of "${usual.get(listener.port)}"`,
  );
  const stops = strangers.map((listener) => `\`${stopCommand(context, listener)}\``).join(" and ");
  const routing = hasOwnAddresses(context) ? "" : ', and set slots.network to "auto"';
  const inside =
    whyNotPrivate() === undefined
      ? " Or run the tests inside a private network: NIXFIED_NETWORK=private nixfied exec --fresh-data -- <your test command>"
      : " Or have the tests read the slot's variables.";
  return `${found.join("; ")}. A test that dials that address would reach that stranger and its data, not the slot. Stop it with ${stops}${routing}.${inside}`;
}
