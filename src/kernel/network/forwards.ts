/** Inside a slot's private network, or on the machine's own. */
export type Side = "inside" | "outside";

/** The addresses of one port key in one slot. */
export interface Endpoint {
  port: number;
  usualPorts: number[];
  /** Socket files that clients dial when they are told no host. */
  usualSockets: string[];
}

export interface HostAndPort {
  host: string;
  port: number;
}

/** Says who answers for an endpoint: a service inside, a server outside, or any task that listens there. */
export interface Claim extends Endpoint {
  server: "service" | "task" | HostAndPort;
  /** A usual port that the service listens on by itself, on IPv4, besides `port`. */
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
  /** Leaves the IPv4 address to the server. */
  isIpv6Only?: boolean;
  to: Destination;
}

export const LOOPBACK = "127.0.0.1";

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
  // Nothing is bound inside for a task, which may come and go and must find its port free.
  if (server === "task") return from("outside", [port], { side: "inside", host: LOOPBACK, ports: candidates });
  if (server !== "service")
    return from("inside", [...candidates, ...usualSockets], {
      side: "outside",
      host: server.host,
      ports: [server.port],
    });
  // A service may choose any of its ports, so the others are bound only once it has chosen.
  const chosen = chosenPort(claim, listening);
  if (chosen === undefined) return [];
  const to: Destination = { side: "inside", host: LOOPBACK, ports: [chosen] };
  const others = candidates.filter((candidate) => candidate !== secondPort && !listening.includes(candidate));
  const halves: Forward[] =
    secondPort === undefined ? [] : [{ side: "inside", address: secondPort, isIpv6Only: true, to }];
  return [...from("outside", [port], to), ...from("inside", [...others, ...usualSockets], to), ...halves];
}

/** The forwards that a private network should have now. `listening` are the ports that its commands hold inside. */
export function planForwards(claims: Claim[], listening: number[]): Forward[] {
  const ofServices = claims.filter(({ server }) => server === "service");
  const reserved = ofServices.flatMap(candidatesOf);
  // A claim on a server outside may be from before the service was started again inside.
  const others = claims.filter((claim) => !candidatesOf(claim).some((port) => reserved.includes(port)));
  const forwards = [...ofServices, ...others].flatMap((claim) => forwardsOf(claim, listening));
  return forwards.filter(
    ({ side, address }, at) => forwards.findIndex((other) => other.side === side && other.address === address) === at,
  );
}
