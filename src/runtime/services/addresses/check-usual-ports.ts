import { describeHolder, listListeners, type Listener } from "../../../host/network/listeners.js";
import { systemPorts } from "../../../host/observing/open-handles.js";
import { portsToRelay } from "../../../kernel/network/forwards.js";
import { codedError } from "../../../model/errors.js";
import { presetNamed } from "../../../presets/index.js";
import { allowedWarning, heldUsualPort, unroutableError } from "../../network/stranger-advice.js";
import { strangersOnUsualPorts } from "../../network/usual-port-holders.js";
import { clearTripwiresOn } from "../../slots/tripwires.js";
import { allowedPortsOf } from "../../state/allowed-ports.js";
import { outsidePortsOf } from "../../workspace/public-urls.js";
import type { ServiceInputs } from "../../workspace/workspace.js";
import { layoutOf } from "../spec/network-layout.js";

/** Maps each usual port to its service's name. It leaves out a port on which an external service really listens. */
export function usualPortsOf(workspace: ServiceInputs): Map<number, string> {
  const { services, external } = layoutOf(workspace);
  const ofOwn = Object.entries(services).flatMap(([name, endpoints]) =>
    endpoints.flatMap(({ usualPorts }) => usualPorts.map((port) => [port, name] as const)),
  );
  const ofExternal = Object.entries(external).flatMap(([name, { usualPorts, server }]) =>
    portsToRelay(usualPorts, server).map((port) => [port, name] as const),
  );
  return new Map([...ofOwn, ...ofExternal]);
}

/** Makes any running `test-isolation` give up the usual ports that a relay is about to take for these services. */
export async function freeUsualPorts(workspace: ServiceInputs, required: string[]): Promise<void> {
  if (workspace.context.network !== "routed" && outsidePortsOf(workspace.context) === undefined) return;
  const needed = [...usualPortsOf(workspace)].flatMap(([port, name]) => (required.includes(name) ? port : []));
  await clearTripwiresOn(workspace.context, needed);
}

/** Says how to take the stranger's data along, if it is a kind of server that can be cloned. */
function cloneAdvice({ assets }: ServiceInputs, service: string, port: number): string[] {
  const example = presetNamed(assets.model.services[service]?.preset ?? null)?.clone?.exampleUrl(port);
  if (example === undefined) return [];
  return [`If you want its data in this slot, copy that first: \`nixfied svc ${service} clone --from ${example}\``];
}

/**
 * Looks for strangers on usual ports, since code with a fixed address would reach them instead of the slot. In `routed`
 * mode a stranger on a required service's port exits 3, unless `slots allow` permits it. Otherwise this returns a
 * warning, if there is one.
 */
export function checkUsualPorts(
  workspace: ServiceInputs,
  required: string[],
  listeners?: Listener[],
): string | undefined {
  const { context, assets } = workspace;
  if (context.network === "private") return undefined;
  const isRouted = context.network === "routed";
  const usual = usualPortsOf(workspace);
  if (usual.size === 0) return undefined;
  const isRequired = (port: number): boolean => required.includes(usual.get(port) as string);
  const needed = isRouted ? [...usual.keys()].filter(isRequired) : [];
  const privileged = needed.find((port) => port < systemPorts().lowestAllowed);
  if (privileged !== undefined) throw unroutableError(privileged, "EACCES");

  const isAllowed = (port: number): boolean =>
    assets.model.isolation.allow.ports.includes(port) && !needed.includes(port);
  const suspects = (listeners ?? listListeners()).filter(
    ({ port }) => usual.has(port) && (isRouted || isRequired(port)) && !isAllowed(port),
  );
  const strangers = [
    ...new Map(strangersOnUsualPorts(context, suspects).map((listener) => [listener.port, listener])).values(),
  ];
  const permitted = isRouted && strangers.length > 0 ? allowedPortsOf(context) : [];
  const others = strangers.filter(({ port }) => !permitted.includes(port));
  const obstacles = others.filter(({ port }) => needed.includes(port));
  if (obstacles.length > 0)
    throw codedError(
      "port-taken",
      ...obstacles.flatMap((listener) => {
        const service = usual.get(listener.port) as string;
        const [refusal, ...waysOut] = heldUsualPort(context, listener);
        return [`service "${service}": ${refusal}`, ...cloneAdvice(workspace, service, listener.port), ...waysOut];
      }),
    );
  if (strangers.length === 0) return undefined;
  if (others.length === 0) return allowedWarning(strangers);
  const found = strangers.map(
    (listener) =>
      `${describeHolder(listener)} listens on ${listener.port}, the usual port of "${usual.get(listener.port)}"`,
  );
  const remedy = isRouted ? 'Set slots.network to "private"' : 'Set slots.network to "auto"';
  return `${found.join("; ")}. Code that dials it reaches that server and its data, not the slot's. ${remedy}, or add the port to isolation.allow.ports.`;
}
