import type { Socket } from "node:net";
import { errorCode } from "../../host/files.js";
import { forward, hangUp, listenOnLoopback } from "../../host/network/forwarding.js";
import type { Destination, Forward, Side } from "../../kernel/network/forwards.js";

/** What the processes on the two sides of a private network say to each other, over Node's IPC. */
export type CrossMessage =
  /** Comes with a connection, which the receiver forwards to this destination. */
  | { to: Destination }
  /** The full list of forwards that the inside must listen for. The answer is `refused`. */
  | { forwards: Forward[] }
  | { refused: Refusal[] };

export interface Refusal {
  forward: Forward;
  code: string | undefined;
}

/** Sends a message, and with it a connection, to the other side. */
export type SendAcross = (message: CrossMessage, socket: Socket, done: (error: Error | null) => void) => unknown;

/**
 * Listens on one side of a private network. A connection for the other side is handed over as a socket, so that it is
 * relayed only once.
 */
export class Forwarder {
  private readonly side: Side;
  private readonly send: SendAcross;
  private readonly open = new Map<number | string, { to: Destination; close(): void }>();

  constructor(side: Side, send: SendAcross) {
    this.side = side;
    this.send = send;
  }

  /** Makes these forwards the only ones on this side, and returns those that it could not listen for. */
  async apply(all: Forward[]): Promise<Refusal[]> {
    const wanted = all.filter(({ side }) => side === this.side);
    for (const [address, { close }] of this.open) {
      if (wanted.some((other) => other.address === address)) continue;
      close();
      this.open.delete(address);
    }
    const refused: Refusal[] = [];
    for (const forward of wanted) {
      const entry = this.open.get(forward.address) ?? { to: forward.to, close: () => undefined };
      entry.to = forward.to;
      if (this.open.has(forward.address)) continue;
      try {
        entry.close = await listenOnLoopback(
          forward.address,
          (socket) => this.take(socket, entry.to),
          forward.isIpv6Only,
        );
        this.open.set(forward.address, entry);
      } catch (error) {
        refused.push({ forward, code: errorCode(error) });
      }
    }
    return refused;
  }

  /** Forwards a connection if its destination is on this side, and otherwise hands it to the other side. */
  take(socket: Socket | undefined, to: Destination): void {
    if (socket === undefined) return; // This process had no descriptor left to receive the connection.
    socket.allowHalfOpen = true;
    if (to.side === this.side)
      void forward(
        socket.on("error", () => undefined),
        to,
      );
    else this.send({ to }, socket, (error) => error && hangUp(socket));
  }
}
