import { closeSync, openSync, readSync } from "node:fs";

/** Reads the system's random generator directly, because loading `node:crypto` would slow every start. */
export function randomHex(byteCount: number): string {
  const bytes = Buffer.alloc(byteCount);
  const source = openSync("/dev/urandom", "r");
  for (let filled = 0; filled < byteCount;) filled += readSync(source, bytes, filled, byteCount - filled, null);
  closeSync(source);
  return bytes.toString("hex");
}

/** A word for the name of a temporary file. A pid would not do, because two pid namespaces can have the same one. */
export const uniqueWord = (): string => Math.floor(Math.random() * 2 ** 52).toString(36);
