import { sleep } from "../host/wait.js";

/** Clients give up on a call after a minute, so each tool answers before 50 seconds have passed. */
export const PATIENCE_SEC = 45;

/** A token has at least one byte, so an answer of this size never has more than 10,000. */
const MAX_BYTES = 9800;
const HEAD_BYTES = 1500;

/** Cuts the middle out of a long answer. Its beginning says what it is about, and its end has the latest lines. */
export function bounded(text: string): string {
  const bytes = Buffer.from(text);
  if (bytes.length <= MAX_BYTES) return text;
  const head = bytes.subarray(0, HEAD_BYTES).toString();
  const tail = bytes.subarray(HEAD_BYTES - MAX_BYTES).toString();
  const gap = `[${bytes.length - MAX_BYTES} bytes are left out. Narrow it down with the tool "logs".]`;
  return `${head.replace(/\n.*$/, "")}\n${gap}\n${tail.replace(/^.*\n(?=.)/, "")}`;
}

/** Gives the work's result, or undefined if it takes longer. The work goes on in either case. */
export async function within<Result>(seconds: number, work: Promise<Result>): Promise<Result | undefined> {
  const timer = new AbortController();
  return Promise.race([work, sleep(seconds * 1000, timer.signal).then(() => undefined)]).finally(() => timer.abort());
}
