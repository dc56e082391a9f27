import { readdirSync, readlinkSync } from "node:fs";
import type { Handle } from "../system.js";
import { networkNamespaceOf, readProc } from "./proc.js";
import { internetSockets, unixConnections } from "./socket-tables.js";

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

export function handlesOf(pids: number[], isWatched: (path: string) => boolean): Handle[] {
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
        const network = orElse(() => networkNamespaceOf(pid), "");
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
