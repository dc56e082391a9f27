import { system } from "../system/current.js";
import { readProc } from "../system/linux/proc.js";
import type { Handle } from "../system/system.js";
import { keyName } from "./actions.js";

export type { Handle };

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

/** Lists what these processes hold now. Of files and Unix sockets, it lists only those that `isWatched` accepts. */
export function handlesOf(pids: number[], isWatched: (path: string) => boolean): Handle[] {
  return pids.length === 0 ? [] : system.openFiles.handlesOf(pids, isWatched);
}

/**
 * Gives the range of ports that the operating system assigns, and the lowest port on which this user may listen on
 * loopback. Where /proc does not say, the values are those of macOS.
 */
export function systemPorts(): { firstAssigned: number; lastAssigned: number; lowestAllowed: number } {
  const [first, last] = readProc("sys/net/ipv4/ip_local_port_range").split(/\s+/).map(Number);
  const start = readProc("sys/net/ipv4/ip_unprivileged_port_start") || "1024";
  const lowestAllowed = process.getuid?.() === 0 ? 0 : Number(start);
  return { firstAssigned: first || 49_152, lastAssigned: last || 65_535, lowestAllowed };
}
