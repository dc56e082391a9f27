// The protocol of all helpers. Each side writes one JSON object a line. A request has an `op`, and gets one answer, in
// order: the helper's state, or a refusal. Between answers, a helper may announce a new state or pass on a line of its
// debug log. The other side may be of another release, so keys may be added but never changed.
import type { UserError } from "../../model/errors.js";
import { fromStored, toStored } from "../state/stored-names.js";

export interface Request {
  op: string;
  /** Asks for the helper's debug log. All connections of one process send the same word, and get each line once. */
  debug?: string;
}

export interface Reply<State> {
  isAnswer: boolean;
  state?: State;
  refusal?: Pick<UserError, "exitCode" | "lines"> & Partial<Pick<UserError, "code">>;
  /** Answers a `join` if another helper has taken the address first. */
  isTaken?: true;
  debug?: string;
}

/** The first request on a connection to a relay, a private network or a supervisor. */
export interface Join<Details> extends Request {
  op: "join";
  version: 1;
  /** The helper's address. */
  point: string;
  request: Details;
}

type Message = Record<string, unknown>;

const isMessage = (value: unknown): value is Message =>
  typeof value === "object" && value !== null && !Array.isArray(value);

function parse(line: string): Message | undefined {
  try {
    const value: unknown = JSON.parse(line);
    return isMessage(value) ? value : undefined;
  } catch {
    return undefined;
  }
}

const withKey = (message: Message, key: string, convert: (value: object) => object): Message =>
  isMessage(message[key]) ? { ...message, [key]: convert(message[key]) } : message;

export const requestLine = (request: Request): string =>
  `${JSON.stringify(withKey({ ...request }, "spec", toStored))}\n`;

/** Undefined unless the line is a JSON object. */
export function parseRequest(line: string): Message | undefined {
  const message = parse(line);
  // The members of an earlier release sent no `op`. Their first request was a join, and the others were updates.
  return message && { op: "point" in message ? "join" : "update", ...withKey(message, "spec", fromStored) };
}

export function replyLine(reply: Reply<object>, isForJoiner: boolean): string {
  const stored = withKey({ ...reply }, "state", toStored);
  // The members of an earlier release read the state under this key.
  return `${JSON.stringify(isForJoiner ? { ...stored, answer: stored.state } : stored)}\n`;
}

export function parseReply<State>(line: string): Reply<State> | undefined {
  const message = parse(line);
  // The relays and networks of an earlier release sent only answers.
  return (
    message &&
    (withKey({ isAnswer: true, state: message.answer, ...message }, "state", fromStored) as object as Reply<State>)
  );
}
