import type { Socket } from "node:net";
import { connectLocal, onJsonLines, sendJsonLine } from "../../host/network/local-socket.js";
import { sleep } from "../../host/wait.js";
import { failure, UserError } from "../../model/errors.js";
import { clearIfDead, makeHelperFolder, socketOf, type HelperAddress } from "./helper-address.js";

/** The client side of a relay or a holder. The first member starts the helper, which ends when the last one leaves. */

export type Reply<Answer> = { answer: Answer } | { refusal: Pick<UserError, "exitCode" | "lines"> } | { isTaken: true };

/** The first line on each connection. The helper may be of another release, so keys may be added but never changed. */
export interface Greeting<Request> {
  version: 1;
  /** The helper's address. Helpers of other releases read it under this key. */
  point: HelperAddress;
  request: Request;
}

const MAX_FAILED_STARTS = 3;
const PATIENCE_MS = 60_000;
const RETRY_MS = 10;

/** One member's connection to a helper. */
export class Membership<Request extends object, Answer> {
  /** Settles when the helper has hung up or died. */
  readonly ended: Promise<void>;
  private readonly socket: Socket;
  private readonly waiting: ((reply: Reply<Answer> | undefined) => void)[] = [];

  constructor(socket: Socket) {
    this.socket = socket.on("error", () => undefined);
    onJsonLines<Reply<Answer>>(socket, (reply) => this.waiting.shift()?.(reply));
    this.ended = new Promise((resolve) => socket.once("close", () => resolve()));
    void this.ended.then(() => this.waiting.splice(0).forEach((answer) => answer(undefined)));
  }

  /** Sends a request and returns the reply, or undefined if the helper has gone. */
  send(message: Request | Greeting<Request>): Promise<Reply<Answer> | undefined> {
    if (this.socket.destroyed) return Promise.resolve(undefined);
    sendJsonLine(this.socket, message);
    return new Promise((resolve) => this.waiting.push(resolve));
  }

  /** Disconnects, and returns once the helper has released all that it held for this member. */
  leave(): Promise<void> {
    this.socket.end();
    return this.ended;
  }
}

export function answerIn<Answer>(reply: Reply<Answer> | undefined): Answer | undefined {
  if (reply !== undefined && "refusal" in reply) throw new UserError(reply.refusal.exitCode, reply.refusal.lines);
  return reply !== undefined && "answer" in reply ? reply.answer : undefined;
}

/** The latest join at each address. Joins queue, so that the cells of a test do not each start a helper at once. */
const latestJoins = new Map<HelperAddress, Promise<unknown>>();

/** Joins the helper at an address. If there is none, it calls `start`, which starts one and returns a socket to it. */
export function join<Request extends object, Answer>(
  address: HelperAddress,
  request: Request,
  start: () => Promise<Socket>,
): Promise<{ membership: Membership<Request, Answer>; answer: Answer }> {
  async function greet(): ReturnType<typeof join<Request, Answer>> {
    const deadline = Date.now() + PATIENCE_MS;
    for (let failedStarts = 0; failedStarts < MAX_FAILED_STARTS && Date.now() < deadline; await sleep(RETRY_MS)) {
      makeHelperFolder();
      const existing = await connectLocal(socketOf(address));
      const membership = new Membership<Request, Answer>(existing ?? (await start()));
      const reply = await membership.send({ version: 1, point: address, request });
      if (reply !== undefined && "answer" in reply) return { membership, answer: reply.answer };
      await membership.leave();
      answerIn(reply);
      // No reply from an existing helper means that it was ending. Only a new helper's death is a failed start.
      if (reply === undefined && existing === undefined) failedStarts++;
    }
    clearIfDead(address);
    throw failure(`the helper process for ${socketOf(address)} does not answer, or is killed each time that it starts`);
  }
  const turn = (latestJoins.get(address) ?? Promise.resolve()).then(greet, greet);
  latestJoins.set(address, turn);
  return turn;
}
