import { createHash } from "node:crypto";
import { closeSync, openSync, readSync } from "node:fs";
import { giveWay, isTurnOver } from "../pace.js";

/** All readers share this buffer. A chunk is therefore valid only during the call that it is passed to. */
const CHUNK = Buffer.allocUnsafeSlow(1 << 18);

export interface Reading {
  signal?: AbortSignal;
  take?(chunk: Buffer): void;
}

export const sha256 = (content: string | Buffer): string => createHash("sha256").update(content).digest("base64url");

/** Reads a part of an open file, and returns its digest. */
export async function digestOfRange(
  descriptor: number,
  start: number,
  bytes: number,
  { signal, take }: Reading,
): Promise<string> {
  const hash = createHash("sha256");
  for (let done = 0; done < bytes;) {
    if (isTurnOver()) await giveWay(signal);
    const chunk = CHUNK.subarray(0, readSync(descriptor, CHUNK, 0, Math.min(CHUNK.length, bytes - done), start + done));
    if (chunk.length === 0) break;
    hash.update(chunk);
    take?.(chunk);
    done += chunk.length;
  }
  return hash.digest("base64url");
}

export async function withOpenFile<Result>(
  path: string,
  flags: string,
  work: (descriptor: number) => Promise<Result>,
): Promise<Result> {
  const descriptor = openSync(path, flags, 0o600);
  try {
    return await work(descriptor);
  } finally {
    closeSync(descriptor);
  }
}

export const digestOfFile = (path: string, reading: Reading = {}): Promise<string> =>
  withOpenFile(path, "r", (descriptor) => digestOfRange(descriptor, 0, Infinity, reading));
