import { isThisMachine } from "../isolation/port-owners.js";

/** A side of the boundary: `inside` is a slot's private network, and `outside` is the machine's network. */
export type Side = "inside" | "outside";

/** The addresses of one port key in one slot. */
export interface Endpoint {
  port: number;
  usualPorts: number[];
  /** The socket files that clients connect to when they are given no host. */
  usualSockets: string[];
}

export interface HostAndPort {
  host: string;
  port: number;
}

/** Says who serves an endpoint: a service inside, a server outside, or whichever task listens on it. */
export interface Claim extends Endpoint {
  server: "service" | "task" | HostAndPort;
  /** A usual port on which the service itself listens, on IPv4 only, in addition to `port`. */
  secondPort?: number;
}

/** Where a connection goes: to the first of these ports that accepts it. */
export interface Destination {
  side: Side;
  host: string;
  ports: number[];
}

export interface Forward {
  side: Side;
  /** A port on loopback, or a socket file. */
  address: number | string;
  /** Set when the server itself listens on this port for IPv4, so that only IPv6 needs forwarding. */
  isIpv6Only?: boolean;
  to: Destination;
}

export const LOOPBACK = "127.0.0.1";

/** The usual ports that need a relay to reach this server. If it listens on one of them itself, that one needs none. */
export const portsToRelay = (usualPorts: number[], server: HostAndPort): number[] =>
  usualPorts.filter((port) => port !== server.port || !isThisMachine(server.host, []));

const candidatesOf = ({ port, usualPorts }: Endpoint): number[] => [port, ...usualPorts];

const chosenPort = (claim: Claim, listening: number[]): number | undefined =>
  candidatesOf(claim).find((port) => port !== claim.secondPort && listening.includes(port));

/** Whether a service has claimed an endpoint, and does not listen on any of its ports yet. */
export const isAwaitingListener = (claims: Claim[], listening: number[]): boolean =>
  claims.some((claim) => claim.server === "service" && chosenPort(claim, listening) === undefined);

function forwardsOf(claim: Claim, listening: number[]): Forward[] {
  const { server, port, usualSockets, secondPort } = claim;
  const candidates = candidatesOf(claim);
  const from = (side: Side, addresses: (number | string)[], to: Destination): Forward[] =>
    addresses.map((address) => ({ side, address, to }));
  // A task may start at any time and must find its ports free, so no forward listens on them inside.
  if (server === "task") return from("outside", [port], { side: "inside", host: LOOPBACK, ports: candidates });
  if (server !== "service")
    return from("inside", [...candidates, ...usualSockets], {
      side: "outside",
      host: server.host,
      ports: [server.port],
    });
  // A service may listen on any of its ports. The others are forwarded only once it is known which one it took.
  const chosen = chosenPort(claim, listening);
  if (chosen === undefined) return [];
  const to: Destination = { side: "inside", host: LOOPBACK, ports: [chosen] };
  const others = candidates.filter((candidate) => candidate !== secondPort && !listening.includes(candidate));
  const halves: Forward[] =
    secondPort === undefined ? [] : [{ side: "inside", address: secondPort, isIpv6Only: true, to }];
  return [...from("outside", [port], to), ...from("inside", [...others, ...usualSockets], to), ...halves];
}

/** Returns the forwards that a private network should have now. `listening` holds the ports in use inside it. */
export function planForwards(claims: Claim[], listening: number[]): Forward[] {
  const ofServices = claims.filter(({ server }) => server === "service");
  const reserved = ofServices.flatMap(candidatesOf);
  // A service's claim wins over others on its ports, which may date from before it was restarted inside.
  const others = claims.filter((claim) => !candidatesOf(claim).some((port) => reserved.includes(port)));
  const forwards = [...ofServices, ...others].flatMap((claim) => forwardsOf(claim, listening));
  return forwards.filter(
    ({ side, address }, at) => forwards.findIndex((other) => other.side === side && other.address === address) === at,
  );
}

const ADDRESSES_OF_FAMILY = { 4: ["127.0.0.1", "0.0.0.0"], 6: ["::1", "::"] };

/**
 * Lists the forwards within a private network that Linux can carry by itself. A redirect keeps the address family, so
 * the server must listen on that one. The forward's own listener stays, and takes the other family.
 */
export function planRedirects(
  forwards: Forward[],
  listeners: { port: number; address: string }[],
): { from: number; to: number; family: 4 | 6 }[] {
  return forwards.flatMap(
    ({
      side,
      address: from,
      isIpv6Only,
      to: {
        side: destination,
        ports: [to],
      },
    }) => {
      if (side !== "inside" || destination !== "inside" || typeof from !== "number" || to === undefined) return [];
      const listensOn = (family: 4 | 6): boolean =>
        listeners.some(({ port, address }) => port === to && ADDRESSES_OF_FAMILY[family].includes(address));
      const families: (4 | 6)[] = isIpv6Only ? [6] : [4, 6];
      return families.filter(listensOn).map((family) => ({ from, to, family }));
    },
  );
}
