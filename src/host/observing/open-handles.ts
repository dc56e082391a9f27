import { readdirSync, readlinkSync } from "node:fs";
import { isLinux, readProc, toolOutput } from "../process-table.js";

/** A file that a process has open for writing, or one of its TCP sockets. */
export type Handle = { pid: number } & (
  | { type: "file"; path: string }
  | { type: "listener"; port: number }
  | { type: "connection"; localPort: number; host: string; port: number }
);

type SocketHandle = { type: "listener"; port: number } | Omit<Extract<Handle, { type: "connection" }>, "pid">;

function orElse<Value>(read: () => Value, otherwise: Value): Value {
  try {
    return read();
  } catch {
    return otherwise; // The descriptor or process is gone, or belongs to another user.
  }
}

/** Decodes an address from /proc/net/tcp or tcp6, where Linux prints it as 32-bit words, low byte first. */
export function hostOf(hex: string): string {
  const bytes = Buffer.from(hex, "hex").swap32();
  if (bytes.length === 4 || hex.startsWith("0000000000000000FFFF0000")) return bytes.subarray(-4).join(".");
  return new URL(`http://[${bytes.toString("hex").replace(/.{4}(?!$)/g, "$&:")}]`).hostname.slice(1, -1);
}

function linuxSockets(wanted: (link: string) => boolean): Map<string, SocketHandle> {
  const rows = (readProc("net/tcp") + readProc("net/tcp6")).matchAll(
    /^ *\d+: \w+:(\w+) (\w+):(\w+) (\w+) \S+ \S+ \S+ +\d+ +\d+ ([1-9]\d*)/gm,
  );
  const sockets = new Map<string, SocketHandle>();
  for (const [, local = "", host = "", remote = "", state, inode] of rows) {
    const [link, localPort] = [`socket:[${inode}]`, parseInt(local, 16)];
    if (!wanted(link)) continue;
    if (state === "0A") sockets.set(link, { type: "listener", port: localPort });
    else sockets.set(link, { type: "connection", localPort, host: hostOf(host), port: parseInt(remote, 16) });
  }
  return sockets;
}

/** Lists a process's open descriptors, each as its number and the target of its link in /proc. */
export function descriptorsOf(pid: number): [string, string][] {
  const numbers = orElse(() => readdirSync(`/proc/${pid}/fd`), []);
  return numbers.map((number) => [number, orElse(() => readlinkSync(`/proc/${pid}/fd/${number}`), "")]);
}

function linuxHandles(pids: number[], isWatched: (path: string) => boolean): Handle[] {
  const files: Handle[] = [];
  const holders = new Map<string, number>();
  for (const pid of pids) {
    for (const [number, link] of descriptorsOf(pid)) {
      if (link.startsWith("socket:") && !holders.has(link)) holders.set(link, pid);
      const path = link.replace(/ \(deleted\)$/, "");
      // The last octal digit of the flags is the access mode.
      if (path.startsWith("/") && isWatched(path) && /^flags:\s*\d*[12]$/m.test(readProc(`${pid}/fdinfo/${number}`)))
        files.push({ pid, type: "file", path });
    }
  }
  const sockets = holders.size === 0 ? [] : [...linuxSockets((link) => holders.has(link))];
  return [...files, ...sockets.map(([link, socket]) => ({ ...socket, pid: holders.get(link) as number }))];
}

export function lsofHandles(pids: number[], isWatched: (path: string) => boolean): Handle[] {
  const fields: Record<string, string> = {};
  const lines = toolOutput("lsof", ["-nP", "-p", pids.join(","), "-FpfatPn"]).split("\n");
  return lines.flatMap((line): Handle[] => {
    if (line.startsWith("f")) fields.a = fields.t = fields.P = "";
    fields[line.charAt(0)] = line.slice(1);
    if (!line.startsWith("n")) return [];
    const [pid, name] = [Number(fields.p), line.slice(1)];
    if (fields.t === "REG")
      return /[wu]/.test(fields.a ?? "") && isWatched(name) ? [{ pid, type: "file", path: name }] : [];
    const [, local, host, port] = /^.*?:(\d+)(?:->\[?(.*?)\]?:(\d+))?$/.exec(name) ?? [];
    if (fields.P !== "TCP" || local === undefined) return [];
    if (host === undefined) return [{ pid, type: "listener", port: Number(local) }];
    return [{ pid, type: "connection", localPort: Number(local), host, port: Number(port) }];
  });
}

/** Lists the TCP sockets that these processes hold now, and the files open for writing that `isWatched` accepts. */
export function handlesOf(pids: number[], isWatched: (path: string) => boolean): Handle[] {
  return pids.length === 0 ? [] : (isLinux ? linuxHandles : lsofHandles)(pids, isWatched);
}

/** Reads a process's arguments. The list is empty if /proc does not give them. */
export function argvOf(pid: number): string[] {
  return readProc(`${pid}/cmdline`).split("\0").filter(Boolean);
}

/** Gives the range of ports that the operating system assigns, and the lowest port that this user may listen on. */
export function systemPorts(): { firstAssigned: number; lastAssigned: number; lowestAllowed: number } {
  const [first, last] = readProc("sys/net/ipv4/ip_local_port_range").split(/\s+/).map(Number);
  const start = readProc("sys/net/ipv4/ip_unprivileged_port_start") || "1024";
  const lowestAllowed = process.getuid?.() === 0 ? 0 : Number(start);
  return { firstAssigned: first || 49_152, lastAssigned: last || 65_535, lowestAllowed };
}
