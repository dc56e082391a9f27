import { closeSync, openSync, readdirSync, readlinkSync, readSync } from "node:fs";
import { isOutermost, ownPidNamespace, procPath } from "../processes/proc.js";
import {
  isLinux,
  listProcesses,
  processInfo,
  readProc,
  toolOutput,
  type ProcessInfo,
} from "../processes/process-table.js";

/** A listening TCP socket that a client on this machine's loopback would reach, or that would block a bind there. */
export interface Listener {
  port: number;
  address: "127.0.0.1" | "0.0.0.0" | "::1" | "::";
  uid: number;
  /** Linux identifies a listener by its socket's inode, and macOS by its process. */
  inode?: string;
  pid?: number;
}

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
function linuxListeners(version: "" | "6", pid: number | "self", counts: string): Listener[] {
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

export function parseLsof(output: string): Listener[] {
  const addresses: Record<string, Listener["address"]> = { "*": "0.0.0.0", "127.0.0.1": "127.0.0.1", "[::1]": "::1" };
  const current = { pid: 0, uid: 0 };
  return output.split("\n").flatMap((line) => {
    if (line.startsWith("p")) current.pid = Number(line.slice(1));
    if (line.startsWith("u")) current.uid = Number(line.slice(1));
    const [, host, port] = /^n(.+):(\d+)$/.exec(line) ?? [];
    const address = addresses[host ?? ""];
    return address === undefined ? [] : [{ port: Number(port), address, ...current }];
  });
}

/** Lists the listeners in this process's network namespace or, on Linux, in that of the given process. */
export function listListeners(pid: number | "self" = "self"): Listener[] {
  if (!isLinux) return parseLsof(toolOutput("lsof", ["-nP", "-iTCP", "-sTCP:LISTEN", "-Fpun"]));
  const counts = readProc(`${pid}/net/sockstat`) + readProc(`${pid}/net/sockstat6`);
  return [...linuxListeners("", pid, counts), ...linuxListeners("6", pid, counts)];
}

function holdsSocket(pid: number, inode: string): boolean {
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

/** The process that holds a listener, among the given ones or all. Undefined if this user may not see it. */
export function holderOf({ pid, inode }: Listener, among?: ProcessInfo[]): ProcessInfo | undefined {
  if (pid !== undefined) return among === undefined ? processInfo(pid) : among.find((info) => info.pid === pid);
  return (among ?? listProcesses()).find((info) => holdsSocket(info.pid, inode as string));
}

export function describeHolder(listener: Listener): string {
  const holder = holderOf(listener);
  if (holder !== undefined) return `pid ${holder.pid} (${holder.name})`;
  const where = isOutermost(ownPidNamespace()) ? "" : " that cannot be seen from this pid namespace";
  return `a process of user ${listener.uid}${where}`;
}
