import { spawnSync } from "node:child_process";
import { findProgram, machineFolders } from "../../programs.js";
import type { SocketHandle } from "../system.js";
import { networkNamespaceOf, readProc } from "./proc.js";

// Reads Linux's socket tables. Each network namespace has its own, so they are read through a process inside it.

/** Decodes an address from /proc/net/tcp or tcp6, where Linux prints it as 32-bit words, low byte first. */
export function hostOf(hex: string): string {
  const bytes = Buffer.from(hex, "hex").swap32();
  if (bytes.length === 4 || hex.startsWith("0000000000000000FFFF0000")) return bytes.subarray(-4).join(".");
  return new URL(`http://[${bytes.toString("hex").replace(/.{4}(?!$)/g, "$&:")}]`).hostname.slice(1, -1);
}

const INTERNET_ROW = /^ *\d+: \w+:(\w+) (\w+):(\w+) (\w+) \S+ \S+ \S+ +\d+ +\d+ (\d+)/gm;
const LISTENING = "0A";

const rowsOf = (pid: number | "self", table: string): RegExpMatchArray[] => [
  ...(readProc(`${pid}/net/${table}`) + readProc(`${pid}/net/${table}6`)).matchAll(INTERNET_ROW),
];

/** Lists the TCP sockets and the bound UDP sockets with these inodes. */
export function internetSockets(pid: number, inodes: Map<string, unknown>): [string, SocketHandle][] {
  return ["tcp", "udp"].flatMap((table) =>
    rowsOf(pid, table).flatMap(
      ([, local = "", host = "", remote = "", state, inode = ""]): [string, SocketHandle][] => {
        if (!inodes.has(inode)) return [];
        const localPort = parseInt(local, 16);
        const port = parseInt(remote, 16);
        if (table === "udp") return port === 0 ? [[inode, { type: "listener", port: localPort, isUdp: true }]] : [];
        if (state === LISTENING) return [[inode, { type: "listener", port: localPort }]];
        return [[inode, { type: "connection", localPort, host: hostOf(host), port }]];
      },
    ),
  );
}

export function recentConnections(): [number, number][] {
  return rowsOf("self", "tcp").flatMap(([, local = "", , remote = "", state]) =>
    state === LISTENING ? [] : [[parseInt(local, 16), parseInt(remote, 16)] as [number, number]],
  );
}

/** Matches the server's end of a connection in /proc/net/unix, and captures its inode and the socket's path. */
const ACCEPTED_ROW = /^\S+ \w+ \w+ \w+ 000[15] 03 +([1-9]\d*) (.+)$/gm;

/** The inode of the client's end of each connection that was looked up, by the inode of the server's end. */
let clientEnds = new Map<string, string>();

export const findSocketLister = (): string | undefined => findProgram(["ss"], machineFolders());

/** /proc does not say which two sockets are connected, so this asks `ss`. */
function askForClientEnds(pid: number, isOwnNetwork: boolean): Map<string, string> {
  const enter = ["nsenter", `--target=${pid}`, "--user", "--net", "--preserve-credentials"];
  const ss = findSocketLister();
  if (ss === undefined) return new Map();
  const [program = "", ...args] = [...(isOwnNetwork ? [] : enter), ss, "-xnH"];
  const { stdout } = spawnSync(program, args, { encoding: "utf8", maxBuffer: 1 << 28 });
  return new Map(
    Array.from((stdout ?? "").matchAll(/ (\d+) +\* (\d+) *$/gm), ([, own = "", peer = ""]) => [own, peer]),
  );
}

/** Lists the connections with these inodes that lead to a Unix socket which `isWatched` accepts. */
export function unixConnections(
  pid: number,
  network: string,
  inodes: Map<string, unknown>,
  isWatched: (path: string) => boolean,
): [string, SocketHandle][] {
  const rows = [...readProc(`${pid}/net/unix`).matchAll(ACCEPTED_ROW)].filter(([, , path = ""]) => isWatched(path));
  if (rows.some(([, inode = ""]) => !clientEnds.has(inode))) {
    const found = askForClientEnds(pid, network === networkNamespaceOf("self"));
    if (clientEnds.size > 10_000) clientEnds = new Map();
    for (const [, inode = ""] of rows) clientEnds.set(inode, found.get(inode) ?? "");
  }
  return rows.flatMap(([, inode = "", path = ""]): [string, SocketHandle][] => {
    const client = clientEnds.get(inode) ?? "";
    // Linux pads an abstract name with NUL, which it prints as `@`.
    return inodes.has(client) ? [[client, { type: "socket", path: path.replace(/(?<=.)@+$/, "") }]] : [];
  });
}
