import type { Socket } from "node:net";
import { isDebugging, passDebugOn } from "../../host/debug.js";
import { onLines } from "../../host/network/local-socket.js";
import { uniqueWord } from "../../host/random.js";
import { UserError } from "../../model/errors.js";
import { parseReply, requestLine, type Reply, type Request } from "./protocol.js";

let debugWord: string | undefined;

/** A command's end of a connection to a helper. */
export class Connection<Question extends Request, State> {
  /** The latest state that the helper sent. */
  state: State | undefined;
  /** Settles when the helper has hung up or died. */
  readonly closed: Promise<void>;
  private isClosed = false;
  private readonly socket: Socket;
  private readonly asking: ((reply: Reply<State> | undefined) => void)[] = [];
  private readonly watchers = new Set<() => void>();

  constructor(socket: Socket) {
    this.socket = socket.on("error", () => undefined);
    onLines(socket, (line) => this.take(parseReply<State>(line)));
    this.closed = new Promise((resolve) => (socket.closed ? resolve() : socket.once("close", () => resolve())));
    void this.closed.then(() => {
      this.isClosed = true;
      for (const answer of this.asking.splice(0)) answer(undefined);
      this.wake();
    });
  }

  private wake(): void {
    for (const watcher of [...this.watchers]) watcher();
  }

  private take(reply: Reply<State> | undefined): void {
    if (reply?.debug !== undefined) passDebugOn(reply.debug);
    this.state = reply?.state ?? this.state;
    if (reply?.isAnswer) this.asking.shift()?.(reply);
    this.wake();
  }

  /** Returns the answer, or undefined if the helper has gone. Throws if it refuses. */
  async send(request: Question): Promise<Reply<State> | undefined> {
    if (this.isClosed) return undefined;
    const debug = isDebugging() ? (debugWord ??= uniqueWord()) : undefined;
    if (this.socket.writable) this.socket.write(requestLine({ ...request, debug }));
    const reply = await new Promise<Reply<State> | undefined>((resolve) => this.asking.push(resolve));
    if (reply?.refusal !== undefined)
      throw new UserError(reply.refusal.exitCode, reply.refusal.lines, reply.refusal.code);
    return reply;
  }

  /** Like `send`, but returns only the state. */
  async ask(request: Question): Promise<State | undefined> {
    return (await this.send(request))?.state;
  }

  /** Waits for a state that passes the test. Returns undefined if the connection closes first. */
  when(fits: (state: State) => boolean): Promise<State | undefined> {
    return new Promise((resolve) => {
      const check = (): void => {
        const found = this.state !== undefined && fits(this.state);
        if (!found && !this.isClosed) return;
        this.watchers.delete(check);
        resolve(found ? this.state : undefined);
      };
      this.watchers.add(check);
      check();
    });
  }

  /** Gives the socket up, for a connection that speaks to another part of the same helper. */
  detach(): Socket {
    return this.socket.removeAllListeners("data");
  }

  /** Disconnects, and returns once the helper has released all that it held for this connection. */
  leave(): Promise<void> {
    this.socket.end();
    return this.closed;
  }

  /** Stays connected, without keeping this process from ending. */
  unref(): void {
    this.socket.unref();
  }

  close(): void {
    this.socket.destroy();
  }
}
