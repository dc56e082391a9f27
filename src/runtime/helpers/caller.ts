import type { Socket } from "node:net";
import { debug, listenToDebug } from "../../host/debug.js";
import { onLines } from "../../host/network/local-socket.js";
import type { Check } from "../../kernel/shapes.js";
import { asUserError, usageError } from "../../model/errors.js";
import { parseRequest, replyLine, type Reply } from "./protocol.js";

export type Answer = Omit<Reply<object>, "isAnswer">;

/** One thing that a helper can be asked. `handle` gets only a request that passes `fits`. */
export interface Op {
  fits: Check;
  handle(request: never, caller: Caller): Answer | Promise<Answer>;
}

/** The callers that want the debug log, by the word of their process. The first of each gets it. */
const debuggers = new Map<string, { callers: Set<Caller>; stop(): void }>();

/** A helper's end of one connection. It answers requests in order, and refuses any that it does not understand. */
export class Caller {
  /** What this caller may ask. The helper replaces it as the conversation goes on. */
  ops: Record<string, Op>;
  /** Settles when the caller has disconnected or died, and its last request has been dealt with. */
  readonly left: Promise<void>;
  private readonly socket: Socket;
  private turn: Promise<unknown> = Promise.resolve();
  private hasJoined = false;
  private debugWord: string | undefined;

  constructor(socket: Socket, ops: Record<string, Op>) {
    this.socket = socket;
    this.ops = ops;
    socket.allowHalfOpen = true;
    onLines(socket, (line) => (this.turn = this.turn.then(async () => this.send(await this.answer(line), true))));
    const ended = new Promise((resolve) => socket.on("error", resolve).on("end", resolve).on("close", resolve));
    this.left = ended.then(() => this.turn).then(() => undefined);
    socket.on("close", () => this.stopDebugging());
  }

  private async answer(line: string): Promise<Answer> {
    try {
      const request = parseRequest(line);
      if (request === undefined) throw usageError("a request must be one JSON object on one line");
      const name = String(request.op);
      const op = typeof request.op === "string" && Object.hasOwn(this.ops, name) ? this.ops[name] : undefined;
      if (op === undefined) throw usageError(`unknown request. This helper takes: ${Object.keys(this.ops).join(", ")}`);
      if (!op.fits(request)) throw usageError(`the request "${name}" lacks a field, or has one of the wrong type`);
      if (typeof request.debug === "string") this.startDebugging(request.debug);
      if (name !== "status" && name !== "update") debug(`is asked to ${name}`);
      this.hasJoined ||= name === "join";
      return await op.handle(request as never, this);
    } catch (error) {
      const { exitCode, lines, code } = asUserError(error);
      debug(`refuses a request: ${lines[0]}`);
      return { refusal: { exitCode, lines, code } };
    }
  }

  private send(answer: Answer, isAnswer: boolean): void {
    if (this.socket.writable) this.socket.write(replyLine({ ...answer, isAnswer }, this.hasJoined));
  }

  private startDebugging(word: string): void {
    this.debugWord ??= word;
    const callers = debuggers.get(this.debugWord)?.callers ?? new Set<Caller>();
    const pass = (line: string): void => [...callers][0]?.send({ debug: line }, false);
    if (callers.size === 0) debuggers.set(this.debugWord, { callers, stop: listenToDebug(pass) });
    callers.add(this);
  }

  private stopDebugging(): void {
    const entry = debuggers.get(this.debugWord ?? "");
    if (!entry?.callers.delete(this) || entry.callers.size > 0) return;
    entry.stop();
    debuggers.delete(this.debugWord ?? "");
  }

  /** Sends a state that was not asked for. */
  announce(state: object): void {
    this.send({ state }, false);
  }

  /** Returns once the answers so far have left this process. A caller that reads nothing is not waited for. */
  async flush(): Promise<void> {
    await new Promise((resolve) => setImmediate(resolve));
    if (this.socket.writableLength === 0) return;
    await new Promise((resolve) => {
      setTimeout(resolve, 1000).unref();
      this.socket.write("", resolve);
    });
  }

  async hangUp(): Promise<void> {
    await this.flush();
    this.socket.destroy();
  }
}
