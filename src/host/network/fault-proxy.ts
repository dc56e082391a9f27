import { setMaxListeners } from "node:events";
import type { Socket } from "node:net";
import { Transform } from "node:stream";
import { setTimeout as sleep } from "node:timers/promises";
import { dial, hangUp, listenOnLoopback } from "./forwarding.js";

/** How many chunks of one connection may wait for their time. The server is held back after that. */
const WAITING_CHUNKS = 256;

/** Stands between a server and its clients, and can cut their connections or hold the answers back. */
export class FaultProxy {
  /** Each pair has the port that clients dial, and the one that the server listens on. */
  private readonly pairs: [number, number][];
  private readonly sockets = new Set<Socket>();
  private listeners: (() => void)[] | undefined;
  private delayMs = 0;
  private endOfDelay = new AbortController();

  constructor(pairs: [number, number][]) {
    this.pairs = pairs;
  }

  async open(): Promise<void> {
    if (this.listeners !== undefined) return;
    const listeners: (() => void)[] = (this.listeners = []);
    for (const [front, back] of this.pairs)
      listeners.push(await listenOnLoopback(front, (caller) => void this.pass(caller, back)));
  }

  /** Resets the open connections, and refuses new ones until `open` is called. */
  cut(): void {
    this.listeners?.forEach((stop) => stop());
    this.listeners = undefined;
    this.sockets.forEach(hangUp);
  }

  /** Sets how late the server's data arrives from now on. What is already waiting is let through. */
  delay(ms: number): void {
    this.delayMs = ms;
    this.endOfDelay.abort();
    this.endOfDelay = new AbortController();
    setMaxListeners(0, this.endOfDelay.signal);
  }

  private keep(socket: Socket): void {
    this.sockets.add(socket.once("close", () => this.sockets.delete(socket)));
  }

  private async pass(caller: Socket, port: number): Promise<void> {
    this.keep(caller);
    const server = await dial("127.0.0.1", port);
    if (server === undefined) return hangUp(caller);
    if (caller.destroyed) return hangUp(server);
    this.keep(server);
    // Each chunk is stamped as it arrives, so that the delays of a long answer overlap and do not add up.
    const stamp = new Transform({
      readableObjectMode: true,
      readableHighWaterMark: WAITING_CHUNKS,
      transform: (chunk, _encoding, done) =>
        done(null, { chunk, due: performance.now() + this.delayMs, signal: this.endOfDelay.signal }),
    });
    const hold = new Transform({
      writableObjectMode: true,
      transform({ chunk, due, signal }: { chunk: Buffer; due: number; signal: AbortSignal }, _encoding, done) {
        const left = Math.ceil(due - performance.now());
        if (left <= 0) return done(null, chunk);
        const pass = (): void => done(null, chunk);
        sleep(left + 1, undefined, { signal, ref: false }).then(pass, pass);
      },
    });
    caller.on("error", () => hangUp(server)).pipe(server);
    server
      .on("error", () => hangUp(caller))
      .pipe(stamp)
      .pipe(hold)
      .pipe(caller);
  }
}
