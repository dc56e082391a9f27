import type { Socket } from "node:net";
import { join } from "node:path";
import { errorCode, namesIn } from "../../host/files.js";
import { CallerFinder } from "../../host/network/callers.js";
import { forward, hangUp, listenOnLoopback } from "../../host/network/forwarding.js";
import { environmentOf, ownerTagOf, processInfo } from "../../host/process-table.js";
import { slotOfCaller, type ProcessOrigin, type SlotUser } from "../../kernel/network/callers.js";
import type { HostAndPort } from "../../kernel/network/forwards.js";
import { CONTEXT_VARIABLE, liveDirOf, readLive } from "../state/live.js";
import { serveMembers } from "./members.js";
import { unroutableError } from "./usual-port-holders.js";

/** One slot's server behind a usual port. */
export interface Route {
  usualPort: number;
  projectDir: string;
  slotDir: string;
  server: HostAndPort;
}

const MAX_BATCH = 1000;
const CONTEXT = new RegExp(`(?:^|[\\0 ])${CONTEXT_VARIABLE}=[^\\0]*?/live/([0-9a-f]{12})\\.json`);

/** Lists a process and its ancestors, up to the first that has an owner tag or a session id. */
function ancestryOf(pid: number): ProcessOrigin[] {
  const info = processInfo(pid);
  if (info === undefined) return [];
  const environment = environmentOf(pid);
  const origin = {
    pid,
    start: info.start,
    ownerTag: ownerTagOf(pid, environment),
    sessionId: CONTEXT.exec(environment)?.[1],
  };
  return [origin, ...(origin.ownerTag === undefined && origin.sessionId === undefined ? ancestryOf(info.parent) : [])];
}

/** Holds one usual port for all of a user's slots, and passes each connection to the slot that it comes from. */
class Relay {
  readonly routes = new Map<object, Route>();
  private readonly finder: CallerFinder;
  private users = new Map<string, SlotUser | undefined>();
  private readonly arrivals: Socket[] = [];

  constructor(port: number) {
    this.finder = new CallerFinder(port);
  }

  /** Queues a connection. Those that arrive together are looked up together, because a look-up takes milliseconds. */
  accept(socket: Socket): void {
    if (this.arrivals.push(socket) > 1) return;
    // Node accepts one connection in each turn of its event loop, so a turn without one means that none is waiting.
    const whenQuiet = (seen: number): void =>
      void setImmediate(() =>
        this.arrivals.length > seen && seen < MAX_BATCH ? whenQuiet(this.arrivals.length) : this.dispatch(),
      );
    whenQuiet(0);
  }

  private dispatch(): void {
    const sockets = this.arrivals.splice(0);
    const callers = this.finder.find(sockets);
    const ancestries = new Map([...new Set(callers.flat())].map((pid) => [pid, ancestryOf(pid)]));
    const users = this.slotUsers();
    for (const [index, socket] of sockets.entries()) {
      const slot = slotOfCaller(
        (callers[index] ?? []).map((pid) => ancestries.get(pid) ?? []),
        users,
      );
      const server = [...this.routes.values()].findLast(({ slotDir }) => slotDir === slot)?.server;
      if (server === undefined) hangUp(socket);
      else void forward(socket, { host: server.host, ports: [server.port] });
    }
  }

  /**
   * Lists the runs and services of the projects that have a route. Each live entry is read once, since the fields used
   * here never change.
   */
  private slotUsers(): SlotUser[] {
    const folders = new Set([...this.routes.values()].map(liveDirOf));
    const paths = [...folders].flatMap((folder) =>
      namesIn(folder).flatMap((name) => (name.endsWith(".json") ? join(folder, name) : [])),
    );
    const read = (path: string): SlotUser | undefined => {
      const entry = readLive(path);
      return entry && { id: entry.id, ownerTag: entry.ownerTag, slot: entry.context.slotDir, openedBy: entry.openedBy };
    };
    this.users = new Map(paths.map((path) => [path, this.users.get(path) ?? read(path)]));
    return [...this.users.values()].filter((user) => user !== undefined);
  }
}

/** The main function of a relay, the process that listens on a usual port in `routed` mode. */
export function relayMain(): Promise<void> {
  let relay: Relay;
  let stopListening: (() => void) | undefined;
  return serveMembers<Route, { pid: number }>(() => ({
    async open({ usualPort }) {
      relay = new Relay(usualPort);
      stopListening = await listenOnLoopback(usualPort, (socket) => relay.accept(socket)).catch((error: unknown) => {
        throw unroutableError(usualPort, errorCode(error));
      });
    },
    answer(member, route) {
      relay.routes.set(member, route);
      return { pid: process.pid };
    },
    forget: (member) => relay.routes.delete(member),
    close: () => stopListening?.(),
  }));
}
