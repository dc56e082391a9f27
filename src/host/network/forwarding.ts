import { connect, createServer, type ListenOptions, type Server, type Socket } from "node:net";
import { errorCode } from "../files.js";

const BACKLOG = 4096;
const NO_IPV6 = ["EADDRNOTAVAIL", "EAFNOSUPPORT"];

function listenAt(where: ListenOptions, accept: (socket: Socket) => void): Promise<Server> {
  const server = createServer({ allowHalfOpen: true, pauseOnConnect: true, noDelay: true }, (socket) =>
    accept(socket.on("error", () => undefined)),
  );
  return new Promise((resolve, reject) =>
    server.on("error", reject).listen({ ...where, backlog: BACKLOG }, () => resolve(server)),
  );
}

/**
 * Listens on a socket file, or on a port of both loopback addresses. Connections arrive paused. Returns a function that
 * stops listening and leaves open connections alone.
 */
export async function listenOnLoopback(
  address: number | string,
  accept: (socket: Socket) => void,
  isIpv6Only = false,
): Promise<() => void> {
  const servers: Server[] = [];
  const close = (): void => servers.forEach((server) => server.close());
  const hosts = isIpv6Only ? ["::1"] : ["127.0.0.1", "::1"];
  const places = typeof address === "string" ? [{ path: address }] : hosts.map((host) => ({ host, port: address }));
  try {
    for (const where of places) servers.push(await listenAt(where, accept));
  } catch (error) {
    if ((isIpv6Only || servers.length > 0) && NO_IPV6.includes(errorCode(error) ?? "")) return close;
    close();
    throw error;
  }
  return close;
}

/** Resets a connection, so that the peer cannot mistake a partial answer for a whole one. */
export function hangUp(socket: Socket): void {
  // Only a TCP socket can be reset, and only before our end has been shut down.
  if (socket.localPort === undefined || socket.writableEnded) socket.destroy();
  else if (!socket.destroyed) socket.resetAndDestroy();
}

function dialAddress(host: string, port: number): Promise<Socket | undefined> {
  return new Promise((resolve) => {
    const socket = connect({ host, port, allowHalfOpen: true, noDelay: true, autoSelectFamily: true });
    socket.on("error", () => resolve(undefined)).once("connect", () => resolve(socket));
  });
}

/** Connects to a server. One on loopback may listen on `::1` only. Returns undefined if nothing accepts. */
export async function dial(host: string, port: number): Promise<Socket | undefined> {
  return (await dialAddress(host, port)) ?? (host === "127.0.0.1" ? dialAddress("::1", port) : undefined);
}

/** Pipes one direction of a connection. Each direction ends separately, and a slow reader holds the writer back. */
function passOn(from: Socket, to: Socket): void {
  from.pipe(to);
  from.on("error", () => {
    // Flush the data that was read before the error, then hang up.
    if (to.writable) to.write("", () => hangUp(to));
    else hangUp(to);
  });
}

/** Joins two connections, so that each gets what the other sends. */
export function splice(caller: Socket, server: Socket): void {
  if (caller.destroyed) return hangUp(server);
  passOn(caller, server);
  passOn(server, caller);
}

/** Forwards a connection to the first of the ports that accepts it. Hangs up if none does. */
export async function forward(caller: Socket, { host, ports }: { host: string; ports: number[] }): Promise<void> {
  for (const port of ports) {
    const server = await dial(host, port);
    if (server !== undefined) return splice(caller, server);
  }
  hangUp(caller);
}
