import { createServer, type Server, type Socket } from "node:net";
import { listListeners } from "../../host/network/listeners.js";
import { systemPorts } from "../../host/observing/open-handles.js";
import { tripwirePorts } from "../../kernel/isolation/cells.js";
import type { ActiveRun } from "../runs/active-run.js";
import { readLeases } from "../slots/lease-files.js";
import { GIVE_WAY } from "../slots/tripwires.js";
import { liveEntries, writeLive } from "../state/live.js";

const SILENCE_LIMIT_MS = 2000;

/** Returns whether a connection to a tripwire comes from a cell. The connection stays open during the call. */
export type OnTrip = (port: number, socket: Socket) => boolean;

/**
 * Listens on ports that code is likely to have hard-coded, so that a connection lasts long enough to find its caller.
 */
export class Tripwires {
  private readonly test: ActiveRun;
  private readonly onTrip: OnTrip;
  private readonly servers = new Map<number, Server[]>();

  constructor(test: ActiveRun, onTrip: OnTrip) {
    this.test = test;
    this.onTrip = onTrip;
  }

  /** Starts listening, and returns the ports that it could take. */
  async open(allowedPorts: number[]): Promise<number[]> {
    const { lowestAllowed } = systemPorts();
    const others = liveEntries(this.test.workspace.context).flatMap(({ tripwires = [] }) => tripwires);
    const taken = [...allowedPorts, ...others, ...listListeners().map(({ port }) => port)];
    const ports = this.unclaimedPorts().filter((port) => port >= lowestAllowed && !taken.includes(port));
    // Register the ports before listening, or other runs would report them as taken. Then check again: a run may have
    // started in between.
    for (const port of ports) this.servers.set(port, []);
    this.announce();
    const still = this.unclaimedPorts().filter((port) => ports.includes(port));
    await Promise.all(still.flatMap((port) => ["127.0.0.1", "::1"].map((host) => this.listen(host, port))));
    this.release(ports.filter((port) => this.servers.get(port)?.length === 0));
    return [...this.servers.keys()];
  }

  private unclaimedPorts(): number[] {
    const { context, assets } = this.test.workspace;
    const users = liveEntries(context).filter(({ usesNoSlot }) => !usesNoSlot);
    const claimed = [...readLeases(context), ...users.map((entry) => entry.context)].map(({ slot }) => slot);
    return tripwirePorts(assets.model, ({ slot }) => claimed.includes(slot));
  }

  release(ports = [...this.servers.keys()]): void {
    for (const port of ports) {
      for (const server of this.servers.get(port) ?? []) server.close();
      this.servers.delete(port);
    }
    this.announce();
  }

  private announce(): void {
    writeLive(Object.assign(this.test.session.entry, { tripwires: [...this.servers.keys()] }));
  }

  private listen(host: string, port: number): Promise<void> {
    const server = createServer((socket) => this.trip(port, socket));
    return new Promise((resolve) => {
      server.on("error", () => resolve()); // The port was taken meanwhile, or there is no IPv6.
      server.listen({ host, port }, () => resolve(void (this.servers.get(port)?.push(server) ?? server.close())));
    });
  }

  private trip(port: number, socket: Socket): void {
    socket.on("error", () => undefined);
    if (this.onTrip(port, socket)) return void socket.resetAndDestroy();
    let isAsked = false;
    socket.setTimeout(SILENCE_LIMIT_MS, () => socket.destroy());
    socket.once("data", (bytes) => {
      isAsked = bytes.toString("latin1") === GIVE_WAY;
      if (isAsked) this.release([port]);
      socket.destroy();
    });
    socket.once("close", () => {
      if (isAsked) return;
      this.test.sayOnce(
        "WARN",
        `something connected to the tripwire on port ${port}. It was no cell's, or it hung up before it could be traced.`,
      );
    });
  }
}
