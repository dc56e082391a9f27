import type { Claim, Endpoint, HostAndPort } from "../../kernel/network/forwards.js";

/** The addresses of one slot, as plain data that a keeper can be handed. */
export interface NetworkLayout {
  /** The endpoints of each service that the slot runs itself. */
  services: Record<string, Endpoint[]>;
  /** The endpoints of each service that somebody else runs, with that server. */
  external: Record<string, Claim & { server: HostAndPort }>;
  /** Those of the port keys that no service has. */
  tasks: Endpoint[];
  /** Ports of the machine's loopback that stay in reach of a private network. */
  passedPorts: number[];
  /** The names that resolve to loopback there. */
  names: string[];
}
