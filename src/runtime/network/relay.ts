import type { Socket } from "node:net";
import { join } from "node:path";
import { setImmediate as nextTurn } from "node:timers/promises";
import { errorCode, namesIn } from "../../host/files.js";
import { CallerFinder, type FoundCaller } from "../../host/network/callers.js";
import { forward, hangUp, listenOnLoopback } from "../../host/network/forwarding.js";
import { environmentOf, ownerTagOf, processInfo } from "../../host/processes/process-table.js";
import { slotOfCaller, type ProcessOrigin, type SlotUser } from "../../kernel/network/callers.js";
import { sharedByMembers } from "../helpers/members.js";
import { allEntries, CONTEXT_VARIABLE, liveDirOf, readLive } from "../state/live.js";
import { tellOfDroppedData } from "./dropped-data.js";
import { Door } from "./outside/door.js";
import { visitorOf } from "./outside/clues.js";
import { isRoute, type OutsideRoute, type RelayState, type Route } from "./route.js";
import { unroutableError } from "./stranger-advice.js";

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

/** Waits for a whole turn of the event loop, in which Node reads what its sockets have already received. */
async function afterReading(): Promise<void> {
  await nextTurn();
  await nextTurn();
}

/** Holds one usual port for all of a user's slots, and passes each connection to the slot that it comes from. */
class Relay {
  readonly routes = new Map<object, Route>();
  private readonly port: number;
  private readonly finder: CallerFinder;
  private readonly door: Door;
  private users = new Map<string, SlotUser | undefined>();
  private readonly arrivals: Socket[] = [];
  private latestDrop: Promise<void> | undefined;

  constructor(port: number) {
    this.port = port;
    this.finder = new CallerFinder(port);
    this.door = new Door(port, () => this.outsideRoutes());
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
    if (sockets.length === 0) return;
    const callers = this.finder.find(sockets);
    const ancestries = new Map([...new Set(callers.flatMap(({ pids }) => pids))].map((pid) => [pid, ancestryOf(pid)]));
    const users = this.slotUsers();
    const offers = this.outsideRoutes();
    const unknown: Socket[] = [];
    for (const [index, socket] of sockets.entries()) {
      const { uid, pids } = callers[index] as FoundCaller;
      const lineages = pids.map((pid) => ancestries.get(pid) ?? []);
      const slot = slotOfCaller(lineages, users);
      const server = [...this.routes.values()].findLast(({ slotDir }) => slotDir === slot)?.server;
      // Another user of the machine is never served from outside.
      const mayVisit = offers.length > 0 && uid !== undefined && uid === process.getuid?.();
      const visitor = mayVisit ? visitorOf(lineages, users, offers) : undefined;
      if (server !== undefined && visitor?.openedFrom === undefined)
        void forward(socket, { host: server.host, ports: [server.port] });
      else if (visitor !== undefined) this.door.take(socket, visitor, () => this.tellOfDrop());
      // A process that is ending has no ancestry, or has lost the variables that name its slot.
      else if (lineages.some(([caller]) => caller && environmentOf(caller.pid) !== "")) hangUp(socket);
      else unknown.push(socket);
    }
    this.latestDrop = this.drop(unknown);
  }

  private outsideRoutes(): OutsideRoute[] {
    return [...this.routes.values()].flatMap(({ outside, ...route }) => (outside ? { ...outside, ...route } : []));
  }

  /** Hangs up on callers that were not found, and so may never notice. */
  private async drop(sockets: Socket[]): Promise<void> {
    let hasData = false;
    for (const socket of sockets) socket.on("data", () => (hasData = true)).resume();
    await afterReading();
    sockets.forEach(hangUp);
    if (hasData) this.tellOfDrop();
  }

  /** Tells the runs of every slot with a route that data from an unknown caller was dropped. */
  private tellOfDrop(): void {
    for (const route of new Map([...this.routes.values()].map((one) => [one.slotDir, one])).values()) {
      const runs = allEntries(route).filter(({ context }) => context.slotDir === route.slotDir);
      for (const run of runs) tellOfDroppedData(run, this.port);
    }
  }

  /** Returns once the connections that have arrived so far are passed on or dropped. */
  async finishPending(): Promise<void> {
    await afterReading();
    this.dispatch();
    await this.latestDrop;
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

/** The role of listening on one usual port, for the slots in `routed` mode and for callers from outside. */
export const relayRole = sharedByMembers<Route, RelayState>(() => {
  let relay: Relay | undefined;
  let stopListening: (() => void) | undefined;
  return {
    fits: isRoute,
    async open({ usualPort }) {
      const opened = (relay = new Relay(usualPort));
      stopListening = await listenOnLoopback(usualPort, (socket) => opened.accept(socket)).catch((error: unknown) => {
        throw unroutableError(usualPort, errorCode(error));
      });
    },
    answer(member, route) {
      relay?.routes.set(member, route);
      return { pid: process.pid, stateRoot: process.env.NIXFIED_STATE_DIR, servesOutside: true };
    },
    finishPending: async () => relay?.finishPending(),
    forget: (member) => relay?.routes.delete(member),
    close: () => stopListening?.(),
  };
});
