import type { Claim, Endpoint, HostAndPort } from "../../kernel/network/forwards.js";

/** The addresses of one slot, as plain data that a keeper can be handed. */
export interface NetworkLayout {
  /** The endpoints of each service that the slot runs itself. */
  services: Record<string, Endpoint[]>;
  /** The endpoints of the external services, each with the address of its server. */
  external: Record<string, Claim & { server: HostAndPort }>;
  /** The endpoints of port keys that belong to no service, on which tasks may listen. */
  tasks: Endpoint[];
  /** Ports on the machine's loopback that stay reachable from a private network. */
  passedPorts: number[];
  /** The host names that resolve to loopback in a private network. */
  names: string[];
  /** True if a listener on a usual port is moved to the slot's. An earlier release does not send it. */
  movesListeners?: boolean;
}
