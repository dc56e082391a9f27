import { closeSync, openSync, readdirSync, readSync } from "node:fs";
import { endsOf, type Accepted, type FoundCaller } from "../system.js";
import { descriptorsOf } from "./handles.js";
import { hostOf } from "./socket-tables.js";

const ROW = /: (\w+):(\w{4}) (\w+):(\w{4}) \w\w \S+ \S+ \S+ +(\d+) +\d+ ([1-9]\d*) /;
/** How often to read the socket tables. Linux may leave a row out if a table changes while it is being read. */
const TABLE_READS = 3;
const REMEMBERED_CALLERS = 8;

/** Reads the rows of a table in /proc/net lazily, because Linux takes milliseconds to produce all of them. */
function* rowsOf(table: string): Generator<string> {
  let descriptor: number;
  try {
    descriptor = openSync(`/proc/net/${table}`, "r");
  } catch {
    return; // IPv6 is switched off.
  }
  try {
    const chunk = Buffer.allocUnsafe(4096);
    for (let rest = "", length = readSync(descriptor, chunk); length > 0; length = readSync(descriptor, chunk)) {
      const rows = (rest + chunk.toString("latin1", 0, length)).split("\n");
      rest = rows.pop() as string;
      yield* rows;
    }
  } finally {
    closeSync(descriptor);
  }
}

/**
 * Finds the processes that connected to one local port. It searches the table and processes that last matched first.
 */
export class CallerFinder {
  private readonly port: number;
  private tables = ["tcp", "tcp6"];
  private recentPids: number[] = [];

  constructor(port: number) {
    this.port = port;
  }

  find(connections: Accepted[]): FoundCaller[] {
    const sockets = this.socketsOf(new Set(connections.map(endsOf)));
    const holders = this.holdersOf(new Set([...sockets.values()].map(({ link }) => link)));
    return connections.map((connection) => {
      const socket = sockets.get(endsOf(connection));
      return { uid: socket?.uid, pids: [holders.get(socket?.link ?? "") ?? []].flat() };
    });
  }

  /** Finds the caller's socket of each connection. `link` is `socket:[inode]`, which is how /proc/<pid>/fd names it. */
  private socketsOf(keys: Set<string>): Map<string, { link: string; uid: number }> {
    const found = new Map<string, { link: string; uid: number }>();
    const toOurPort = `:${this.port.toString(16).toUpperCase().padStart(4, "0")} `;
    for (const table of Array.from({ length: TABLE_READS }, () => this.tables).flat()) {
      for (const row of rowsOf(table)) {
        const [, from, fromPort = "", to = "", toPort = "", uid, inode] =
          (row.includes(toOurPort) && ROW.exec(row)) || [];
        const key = from && `${hostOf(from)} ${parseInt(fromPort, 16)} ${hostOf(to)} ${parseInt(toPort, 16)}`;
        if (!key || !keys.has(key) || found.set(key, { link: `socket:[${inode}]`, uid: Number(uid) }).size < keys.size)
          continue;
        this.tables = [...new Set([table, ...this.tables])];
        return found;
      }
    }
    return found;
  }

  private holdersOf(sockets: Set<string>): Map<string, number> {
    const holders = new Map<string, number>();
    for (const pid of sockets.size === 0 ? [] : this.likelyCallers()) {
      const held = descriptorsOf(pid).filter(([, link]) => sockets.has(link));
      for (const [, link] of held) holders.set(link, pid);
      if (held.length > 0) this.recentPids = [...new Set([pid, ...this.recentPids])].slice(0, REMEMBERED_CALLERS);
      if (holders.size === sockets.size) break;
    }
    return holders;
  }

  /** Yields every other process: recent callers first, then the rest from the highest pid down. */
  private *likelyCallers(): Generator<number> {
    const recent = this.recentPids;
    yield* recent;
    const pids = readdirSync("/proc").map(Number);
    yield* pids
      .filter((pid) => pid > 0 && pid !== process.pid && !recent.includes(pid))
      .sort((left, right) => right - left);
  }
}
