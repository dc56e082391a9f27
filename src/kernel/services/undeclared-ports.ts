// A server that listens on a fixed port which the declaration does not know, as Vite does for hot reload.
import { variableStem } from "../../model/names.js";
import type { NetworkMode } from "../slots/network-modes.js";

export interface PortFacts {
  /** Every port that the declaration gives or allows. */
  declared: number[];
  /** The range from which the system picks a port for a program that asks for any. */
  assigned: { first: number; last: number };
  /** The service's command and variables. A port of that range is fixed after all if they name it. */
  text: string;
}

export function fixedUndeclaredPorts(listening: number[], { declared, assigned, text }: PortFacts): number[] {
  const isRandom = (port: number): boolean =>
    port >= assigned.first && port <= assigned.last && !new RegExp(`(?<!\\w)${port}(?!\\w)`).test(text);
  return [...new Set(listening)]
    .filter((port) => !declared.includes(port) && !isRandom(port))
    .sort((left, right) => left - right);
}

const KNOWN_ENDPOINTS: Record<number, string> = { 24678: "hmr", 35729: "livereload", 9229: "inspect", 5678: "debug" };

export interface Listening {
  service: string;
  endpoints: string[];
  network: NetworkMode;
}

export function undeclaredPortWarning(port: number, { service, endpoints, network }: Listening): string {
  const names = [KNOWN_ENDPOINTS[port] ?? (endpoints.length === 0 ? "http" : "extra"), `port${port}`];
  const endpoint = names.find((name) => !endpoints.includes(name)) as string;
  const key = endpoints.length === 0 ? service : service + endpoint.charAt(0).toUpperCase() + endpoint.slice(1);
  const harm =
    network === "private"
      ? "nothing outside the slot's network, such as a browser, can reach it"
      : "a second checkout will find that port taken";
  const move = network === "private" ? "" : `, and have it listen on $${variableStem(key)}_PORT`;
  return `service "${service}" listens on port ${port}, which is not declared, so ${harm}. Add "${key}": ${port} to ports, and "${endpoint}": "${key}" to services.${service}.ports${move}.`;
}
