import type { Socket } from "node:net";
import { connectLocal } from "../../host/network/local-socket.js";
import { sleep } from "../../host/wait.js";
import { failure } from "../../model/errors.js";
import { clearIfDead, socketOf, type HelperAddress } from "./address.js";
import { Connection } from "./connection.js";
import type { Join, Request } from "./protocol.js";

const MAX_FAILED_STARTS = 3;
const PATIENCE_MS = 60_000;
const RETRY_MS = 10;

export interface Joined<Question extends Request, State> {
  connection: Connection<Question | Join<object>, State>;
  state: State;
}

export interface Joining {
  address: HelperAddress;
  details: object;
  /** Starts the helper, and returns a socket to it. */
  start(): Promise<Socket>;
  /** The helpers' log, which the error names if none will start. */
  log: string;
}

/** Joins the helper at an address. Returns undefined if there is none, or if it is ending. */
export async function joinIfThere<State>(
  address: HelperAddress,
  details: object,
): Promise<Joined<never, State> | undefined> {
  const socket = await connectLocal(socketOf(address));
  const outcome = socket && (await greet<never, State>(socket, address, details));
  return typeof outcome === "object" ? outcome : undefined;
}

async function greet<Question extends Request, State>(
  socket: Socket,
  point: HelperAddress,
  request: object,
): Promise<Joined<Question, State> | "taken" | "gone"> {
  const connection = new Connection<Question | Join<object>, State>(socket);
  const reply = await connection.send({ op: "join", version: 1, point, request }).catch(async (refusal: unknown) => {
    await connection.leave();
    throw refusal;
  });
  if (reply?.state !== undefined) return { connection, state: reply.state };
  await connection.leave();
  return reply === undefined ? "gone" : "taken";
}

async function joinOrStart<Question extends Request, State>(joining: Joining): Promise<Joined<Question, State>> {
  const { address, details, start, log } = joining;
  const deadline = Date.now() + PATIENCE_MS;
  for (let failedStarts = 0; failedStarts < MAX_FAILED_STARTS && Date.now() < deadline; await sleep(RETRY_MS)) {
    const existing = await connectLocal(socketOf(address));
    const outcome = await greet<Question, State>(existing ?? (await start()), address, details);
    if (typeof outcome === "object") return outcome;
    // No answer from an existing helper means that it was ending. Only a new helper's death is a failed start.
    if (outcome === "gone" && existing === undefined) failedStarts++;
  }
  clearIfDead(address);
  throw failure(
    `the helper process for ${socketOf(address)} does not answer, or dies each time that it starts. See ${log}`,
  );
}

/** The latest join at each address. Joins queue, so that many at once do not each start a helper. */
const latestJoins = new Map<HelperAddress, Promise<unknown>>();

/** Joins the helper at an address, and starts it if there is none. */
export function join<Question extends Request, State>(joining: Joining): Promise<Joined<Question, State>> {
  const attempt = (): Promise<Joined<Question, State>> => joinOrStart(joining);
  const turn = (latestJoins.get(joining.address) ?? Promise.resolve()).then(attempt, attempt);
  const settled: Promise<unknown> = turn
    .catch(() => undefined)
    .then(() => latestJoins.get(joining.address) === settled && latestJoins.delete(joining.address));
  latestJoins.set(joining.address, settled);
  return turn;
}
