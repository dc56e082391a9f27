import { isThisMachine } from "../../../kernel/isolation/port-owners.js";
import { usualPortsIn } from "../../../kernel/slots/network-modes.js";
import { LOOPBACK, type Endpoint, type HostAndPort } from "../../../kernel/network/forwards.js";
import { movesListeners } from "../../../kernel/network/moves.js";
import { slotPorts } from "../../../kernel/slots/slots.js";
import { UserError } from "../../../model/errors.js";
import { presetNamed } from "../../../presets/index.js";
import type { NetworkLayout } from "../../network/layout.js";
import { activeServices, type ServiceInputs } from "../../workspace/workspace.js";
import { select } from "../selection.js";
import { externalAddress } from "./instance.js";

const PROXY_VARIABLE = /(?<!no)_proxy$/i;
const PROXY_PORTS: Record<string, number> = { "http:": 80, "https:": 443 };
const SOCKS_PORT = 1080;

/** The ports of the proxies on this machine that the variables name. */
export function proxyPorts({ settings, assets: { model } }: ServiceInputs): number[] {
  const layers = [
    settings,
    model.env,
    ...[...Object.values(model.tasks), ...Object.values(model.services)].map(({ env }) => env),
  ];
  return layers.flatMap(Object.entries).flatMap(([name, value]: [string, string]) => {
    const text = value.includes("://") ? value : `http://${value}`;
    const url = PROXY_VARIABLE.test(name) && URL.canParse(text) ? new URL(text) : undefined;
    if (url === undefined || !isThisMachine(url.hostname.replace(/^\[|\]$/g, ""), [])) return [];
    return Number(url.port) || (PROXY_PORTS[url.protocol] ?? SOCKS_PORT);
  });
}

/** The address of an external service, or undefined if its URL is missing. Only a run that requires it reports that. */
function externalServer(workspace: ServiceInputs, name: string): HostAndPort | undefined {
  try {
    const { host, port } = externalAddress(workspace, select(workspace, name));
    return { host: host === "localhost" ? LOOPBACK : host, port };
  } catch (error) {
    if (error instanceof UserError) return undefined;
    throw error;
  }
}

/**
 * Lists the ports and names that the slot's network must provide. `starting` names a service that is about to run here,
 * even if its default source is external.
 */
export function layoutOf(workspace: ServiceInputs, starting?: string): NetworkLayout {
  const { assets, context } = workspace;
  const { model } = assets;
  const ports = slotPorts(model, context);
  const endpointOf = (key: string, socketsOf?: (port: number) => string[]): Endpoint => {
    const usualPorts = usualPortsIn(model, context, key);
    return {
      port: ports[key] as number,
      usualPorts,
      usualSockets: usualPorts.flatMap((port) => socketsOf?.(port) ?? []),
    };
  };
  const layout: NetworkLayout = { services: {}, external: {}, tasks: [], passedPorts: [], names: [] };
  const active = activeServices(workspace);
  const passed = [...model.isolation.allow.ports, ...proxyPorts(workspace)];
  for (const name of active) {
    const { service, surface, kind } = select(workspace, name);
    const socketsOf = presetNamed(service.preset)?.usualSockets;
    if (kind !== "external" || name === starting) {
      layout.services[name] = Object.values(service.ports).map((key) => endpointOf(key, socketsOf));
      continue;
    }
    const server = externalServer(workspace, name);
    const key = service.ports[surface.mainEndpoint ?? ""];
    if (server !== undefined && key !== undefined) layout.external[name] = { ...endpointOf(key, socketsOf), server };
    if (server !== undefined && isThisMachine(server.host, [])) passed.push(server.port);
  }
  const serviceKeys = Object.values(model.services).flatMap((service) => Object.values(service.ports));
  const spokenFor = [...Object.values(ports), ...serviceKeys.flatMap((key) => usualPortsIn(model, context, key))];
  const externalHosts = Object.values(layout.external).map(({ server }) => server.host);
  return {
    ...layout,
    tasks: Object.keys(ports).flatMap((key) => (serviceKeys.includes(key) ? [] : endpointOf(key))),
    movesListeners: movesListeners(model, context.network),
    passedPorts: [...new Set(passed)].filter((port) => !spokenFor.includes(port)),
    // Node and most other clients do not resolve `*.localhost` by themselves.
    names: [...active.filter((name) => !externalHosts.includes(name)), ...[context.publicAddress?.host ?? []].flat()],
  };
}
