import { readdirSync, readlinkSync } from "node:fs";
import { isLinux, networkOf, readProc, toolOutput } from "../processes/process-table.js";
import { keyName } from "./actions.js";
import { internetSockets, unixConnections, type SocketHandle } from "./socket-tables.js";

/** A file that a process has open for writing or has locked, or one of its sockets. */
export type Handle = { pid: number } & (
  { type: "file"; path: string } | { type: "lock"; path: string; isExclusive: boolean } | SocketHandle
);

function orElse<Value>(read: () => Value, otherwise: Value): Value {
  try {
    return read();
  } catch {
    return otherwise; // The descriptor or process is gone, or belongs to another user.
  }
}

/** Lists a process's open descriptors, each as its number and the target of its link in /proc. */
export function descriptorsOf(pid: number): [string, string][] {
  const numbers = orElse(() => readdirSync(`/proc/${pid}/fd`), []);
  return numbers.map((number) => [number, orElse(() => readlinkSync(`/proc/${pid}/fd/${number}`), "")]);
}

function fileHandles(pid: number, number: string, path: string): Handle[] {
  const details = readProc(`${pid}/fdinfo/${number}`);
  const lock = /^lock:.* (READ|WRITE) /m.exec(details)?.[1];
  return [
    // The last octal digit of the flags is the access mode.
    ...(/^flags:\s*\d*[12]$/m.test(details) ? [{ pid, type: "file", path } as const] : []),
    ...(lock === undefined ? [] : [{ pid, type: "lock", path, isExclusive: lock === "WRITE" } as const]),
  ];
}

function linuxHandles(pids: number[], isWatched: (path: string) => boolean): Handle[] {
  const files: Handle[] = [];
  /** For each network namespace, the process that holds each socket, by the socket's inode. */
  const networks = new Map<string, Map<string, number>>();
  for (const pid of pids) {
    let holders: Map<string, number> | undefined;
    for (const [number, link] of descriptorsOf(pid)) {
      const path = link.replace(/ \(deleted\)$/, "");
      if (path.startsWith("/") && isWatched(path)) files.push(...fileHandles(pid, number, path));
      const inode = /^socket:\[(\d+)\]$/.exec(link)?.[1];
      if (inode === undefined) continue;
      if (holders === undefined) {
        const network = orElse(() => networkOf(pid), "");
        networks.set(network, (holders = networks.get(network) ?? new Map<string, number>()));
      }
      if (!holders.has(inode)) holders.set(inode, pid);
    }
  }
  const sockets = [...networks].flatMap(([network, holders]) => {
    const [member = 0] = holders.values();
    const found = [...internetSockets(member, holders), ...unixConnections(member, network, holders, isWatched)];
    return found.map(([inode, socket]) => ({ ...socket, pid: holders.get(inode) as number }));
  });
  return [...files, ...sockets];
}

/**
 * Lists the System V keys of shared memory and message queues, with the processes that made or last used each. Linux
 * keeps no such record for semaphores.
 */
export function keyUsers(): { key: string; pid: number }[] {
  const pidColumns = { shm: [4, 5], msg: [5, 6] };
  return Object.entries(pidColumns).flatMap(([table, columns]) =>
    readProc(`sysvipc/${table}`)
      .split("\n")
      .map((row) => row.trim().split(/ +/).map(Number))
      .flatMap((row) => (row[0] ? columns.map((at) => ({ key: keyName(row[0] as number), pid: row[at] ?? 0 })) : [])),
  );
}

export function lsofHandles(pids: number[], isWatched: (path: string) => boolean): Handle[] {
  const fields: Record<string, string> = {};
  const lines = toolOutput("lsof", ["-nP", "-p", pids.join(","), "-FpfatPn"]).split("\n");
  return lines.flatMap((line): Handle[] => {
    if (line.startsWith("f")) fields.a = fields.t = fields.P = "";
    fields[line.charAt(0)] = line.slice(1);
    if (!line.startsWith("n")) return [];
    const pid = Number(fields.p);
    const name = line.slice(1);
    if (fields.t === "REG")
      return /[wu]/.test(fields.a ?? "") && isWatched(name) ? [{ pid, type: "file", path: name }] : [];
    const [, local, host, port] = /^.*?:(\d+)(?:->\[?(.*?)\]?:(\d+))?$/.exec(name) ?? [];
    if (fields.P === "UDP" && local !== undefined && host === undefined)
      return [{ pid, type: "listener", port: Number(local), isUdp: true }];
    if (fields.P !== "TCP" || local === undefined) return [];
    if (host === undefined) return [{ pid, type: "listener", port: Number(local) }];
    return [{ pid, type: "connection", localPort: Number(local), host, port: Number(port) }];
  });
}

/** Lists what these processes hold now. Of files and Unix sockets, it lists only those that `isWatched` accepts. */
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
