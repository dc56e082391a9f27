import { closeSync, openSync, readdirSync, readlinkSync, readSync } from "node:fs";
import type { Listener } from "../system.js";
import { procPath, readProc } from "./proc.js";

const PROC_ADDRESSES: Record<string, Listener["address"]> = {
  "0100007F": "127.0.0.1",
  "00000000": "0.0.0.0",
  "00000000000000000000000001000000": "::1",
  "00000000000000000000000000000000": "::",
  "0000000000000000FFFF00000100007F": "127.0.0.1",
  "0000000000000000FFFF000000000000": "0.0.0.0",
};

/** Matches a row of /proc/net/tcp for a socket that is not listening (state 0A). */
const OTHER_ROW = /^ *\d+: \S+ \S+ (?!0A)\w\w /m;

/** Reads a socket table in /proc until `end` matches. Small reads keep Linux from generating the later rows. */
function readTable(path: string, end: RegExp | undefined): string {
  const descriptor = openSync(path, "r");
  const chunk = Buffer.allocUnsafe(1024);
  try {
    let text = "";
    for (let length = 1; length > 0 && !end?.test(text.slice(-2 * chunk.length));)
      text += chunk.toString("latin1", 0, (length = readSync(descriptor, chunk)));
    return text;
  } finally {
    closeSync(descriptor);
  }
}

/**
 * Reading a whole table takes milliseconds even if it is empty, so this skips a table that `counts` (sockstat) shows to
 * be empty, and stops after the listeners, which Linux lists first. A sandbox that emulates /proc reports no counts and
 * has no such order, so there everything is read.
 */
function listenersOfTable(version: "" | "6", pid: number | "self", counts: string): Listener[] {
  const isCounted = /^sockets: used [1-9]/m.test(counts);
  if (isCounted && counts.includes(`TCP${version}: inuse 0`)) return [];
  let text: string;
  try {
    text = readTable(procPath(`${pid}/net/tcp${version}`), isCounted ? OTHER_ROW : undefined);
  } catch {
    return []; // IPv6 is switched off.
  }
  return [...text.matchAll(/^ *\d+: (\w+):(\w+) \S+ 0A \S+ \S+ \S+ +(\d+) +\d+ (\d+)/gm)].flatMap(
    ([, hex, port, uid, inode]) => {
      const address = PROC_ADDRESSES[hex as string];
      return address === undefined ? [] : [{ port: parseInt(port as string, 16), address, uid: Number(uid), inode }];
    },
  );
}

export function listeners(pid: number | "self"): Listener[] {
  const counts = readProc(`${pid}/net/sockstat`) + readProc(`${pid}/net/sockstat6`);
  return [...listenersOfTable("", pid, counts), ...listenersOfTable("6", pid, counts)];
}

export function holdsSocket(pid: number, inode: string): boolean {
  const folder = procPath(`${pid}/fd`);
  const linksTo = (descriptor: string): boolean => {
    try {
      return readlinkSync(`${folder}/${descriptor}`) === `socket:[${inode}]`;
    } catch {
      return false; // Closed meanwhile.
    }
  };
  try {
    return readdirSync(folder).some(linksTo);
  } catch {
    return false; // Ended, or another user's.
  }
}
