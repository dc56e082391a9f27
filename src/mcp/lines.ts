// The SDK passes over a line that is no JSON without a word, and closes the connection on one that is too long. This
// stands in front of it, so that both get an error and the server goes on.
import { Transform } from "node:stream";

export const MAX_MESSAGE_BYTES = 1_000_000;
const PARSE_ERROR = -32700;
const INVALID_REQUEST = -32600;

export interface Refusal {
  jsonrpc: "2.0";
  id: string | number | null;
  error: { code: number; message: string };
}

const refusal = (code: number, message: string, id?: unknown): Refusal => ({
  jsonrpc: "2.0",
  id: typeof id === "string" || typeof id === "number" ? id : null,
  error: { code, message },
});

function refusalOf(line: string, isMessage: (value: unknown) => boolean): Refusal | undefined {
  try {
    const value = JSON.parse(line) as { id?: unknown } | null;
    return isMessage(value) ? undefined : refusal(INVALID_REQUEST, "this is no JSON-RPC 2.0 message", value?.id);
  } catch {
    return refusal(PARSE_ERROR, "this line is not JSON. Send one message on each line.");
  }
}

/** The beginning of a message is enough to tell the client which of its requests failed. */
function idIn(beginning: string): unknown {
  const id = /^\s*\{(?:[^{}]*,)?\s*"id"\s*:\s*(\d+|"[^"\\]*")/.exec(beginning)?.[1];
  return id && JSON.parse(id);
}

/** Lets only well-formed messages through. */
export function checkedLines(isMessage: (value: unknown) => boolean, refuse: (refusal: Refusal) => void): Transform {
  let parts: Buffer[] = [];
  let size = 0;
  /** Some clients write the id last. */
  let ending = "";
  function take(line: string): string | undefined {
    const tooLong = `this message has ${size} bytes, and the limit is ${MAX_MESSAGE_BYTES}`;
    const lastId = /"id"\s*:\s*(\d+|"[^"\\]*")(\s*,\s*"jsonrpc"\s*:\s*"2.0")?\s*\}\s*$/.exec(ending)?.[1];
    const id = (): unknown => idIn(line.slice(0, 1000)) ?? (lastId && JSON.parse(lastId));
    if (line.trim() === "") return undefined;
    const fault = size > MAX_MESSAGE_BYTES ? refusal(INVALID_REQUEST, tooLong, id()) : refusalOf(line, isMessage);
    return fault === undefined ? `${line}\n` : void refuse(fault);
  }
  return new Transform({
    transform(chunk: Buffer, _encoding, done) {
      for (let from = 0; from < chunk.length;) {
        const newline = chunk.indexOf(10, from);
        const part = chunk.subarray(from, newline < 0 ? chunk.length : newline);
        if (size <= MAX_MESSAGE_BYTES) parts.push(part);
        size += part.length;
        ending = (ending + part.subarray(-200).toString()).slice(-200);
        if (newline < 0) break;
        const line = take(Buffer.concat(parts).toString());
        if (line !== undefined) this.push(line);
        [parts, size, ending, from] = [[], 0, "", newline + 1];
      }
      done();
    },
  });
}
