import type { ChildProcess } from "node:child_process";
import type { Socket } from "node:net";
import { describeHolder, listListeners } from "../../host/network/listeners.js";
import { startGateway, type Gateway } from "../../host/network/gateway.js";
import { networkOf } from "../../host/processes/process-table.js";
import { isAwaitingListener, planForwards, type Claim, type Forward } from "../../kernel/network/forwards.js";
import { preconditionError } from "../../model/errors.js";
import { Forwarder, type CrossMessage, type Refusal } from "./forwarder.js";
import { isNetworkRequest, lossOfNetwork, type NetworkRequest, type NetworkState } from "./private-protocol.js";
import { canReplaceSocket, makeNamespaces } from "./make-namespaces.js";
import { sharedByMembers, type Shared, type WorkQueue } from "../helpers/members.js";
import { NameFiles } from "./name-files.js";

/** The pause between checks for listeners, which grows. A service may open a port some time after it is ready. */
const PAUSE_MS = { first: 50, longest: 1000 };

/** Keeps one slot's private network, and the forwards into it and out of it that its members' claims call for. */
class NetworkOwner implements Shared<NetworkRequest, NetworkState> {
  readonly fits = isNetworkRequest;
  private readonly queue: WorkQueue;
  private readonly claims = new Map<object, Claim[]>();
  private readonly outside = new Forwarder("outside", (message, socket, done) =>
    this.inside?.send(message, socket, done),
  );
  private inside: ChildProcess | undefined;
  private gateway: Gateway | undefined;
  private nameFiles: NameFiles | undefined;
  private ownSockets: string[] = [];
  private insideForwards: Forward[] = [];
  private insideRefusals: Refusal[] = [];
  private onRefusals: (refused: Refusal[]) => void = () => undefined;
  /** The ports on which commands listened inside at the last check. */
  private listening: number[] = [];
  private timer: NodeJS.Timeout | undefined;
  private pauseMs = PAUSE_MS.first;

  constructor(queue: WorkQueue) {
    this.queue = queue;
  }

  private get pid(): number {
    return this.inside?.pid as number;
  }

  /**
   * Identifies the network, or throws if it is lost: a killed process leaves its namespace before its exit is reported.
   */
  private get network(): string {
    try {
      return networkOf(this.pid);
    } catch {
      throw lossOfNetwork();
    }
  }

  private get forwardedPorts(): number[] {
    const refused = this.insideRefusals.map(({ forward }) => forward.address);
    return this.insideForwards.flatMap(({ address }) =>
      typeof address === "number" && !refused.includes(address) ? address : [],
    );
  }

  async open({ sockets = [], claims = [] }: NetworkRequest, ownAddress: string): Promise<void> {
    this.nameFiles = new NameFiles(ownAddress);
    this.ownSockets = sockets.filter(canReplaceSocket);
    this.inside = await makeNamespaces(this.nameFiles.mounts, sockets);
    this.inside.on("exit", this.queue.end).on("message", (message: CrossMessage, socket) => {
      if ("to" in message) this.outside.take(socket as Socket | undefined, message.to);
      if ("refused" in message) this.onRefusals(message.refused);
    });
    if (claims.length > 0) this.startInsideHelper();
    this.gateway = await startGateway(this.pid, `${ownAddress}.ready`);
    // Root needs the inside helper even without forwards, because it starts the supervisors of nested networks.
    if (process.getuid?.() === 0) this.startInsideHelper();
  }

  async answer(member: object, { names, claims = [], again = false }: NetworkRequest): Promise<NetworkState> {
    if (names !== undefined) this.nameFiles?.add(names);
    const own = [...(this.claims.get(member) ?? []), ...claims];
    this.claims.set(member, own);
    this.pauseMs = PAUSE_MS.first;
    const refused = await this.update(again || claims.some(({ server }) => server === "service"));
    const { failure } = this.gateway ?? {};
    const warnings =
      failure === undefined ? [] : [`the slot reaches no other host, because its gateway failed: ${failure}`];
    for (const refusal of refused) {
      const { address } = refusal.forward;
      const claim = own.find(({ port, usualPorts }) => port === address || usualPorts.includes(address as number));
      if (claim?.server === "task")
        warnings.push(`${this.describe(refusal)}, so a task that listens there is not reached from outside`);
      else if (claim !== undefined)
        throw preconditionError(`${this.describe(refusal)}. Stop that process, or use another slot.`);
    }
    return {
      pid: this.pid,
      network: this.network,
      forwardedPorts: this.forwardedPorts,
      warnings,
      supervisorPid: process.pid,
    };
  }

  forget(member: object): Promise<unknown> {
    this.claims.delete(member);
    return this.update(false);
  }

  close(): void {
    clearTimeout(this.timer);
    this.nameFiles?.close();
    void this.outside.apply([]);
    this.gateway?.stop();
    this.inside?.kill("SIGKILL");
  }

  /** Closes the input of the shell inside, which makes it start the inside helper. */
  private startInsideHelper(): void {
    this.inside?.stdin?.destroy();
  }

  private describe({ forward: { side, address }, code }: Refusal): string {
    const listener = listListeners(side === "inside" ? this.pid : "self").find(({ port }) => port === address);
    return `port ${address} ${listener === undefined ? `cannot be listened on (${code})` : `is held by ${describeHolder(listener)}`}`;
  }

  private async update(mustListListeners: boolean): Promise<Refusal[]> {
    const claims = [...this.claims.values()].flat();
    // Listing listeners takes milliseconds, so skip it while every service is known to listen.
    if (mustListListeners || isAwaitingListener(claims, this.listening)) {
      const { forwardedPorts } = this;
      this.listening = listListeners(this.pid).flatMap(({ port }) => (forwardedPorts.includes(port) ? [] : port));
    }
    const forwards = planForwards(claims, this.listening).filter(
      ({ address }) => typeof address === "number" || this.ownSockets.includes(address),
    );
    await this.applyInside(forwards.filter(({ side }) => side === "inside"));
    clearTimeout(this.timer);
    if (isAwaitingListener(claims, this.listening))
      this.timer = setTimeout(() => this.queue.take(() => this.update(false)), this.pauseMs);
    this.pauseMs = Math.min(this.pauseMs * 1.5, PAUSE_MS.longest);
    return [...this.insideRefusals, ...(await this.outside.apply(forwards))];
  }

  private async applyInside(forwards: Forward[]): Promise<void> {
    if (this.insideRefusals.length === 0 && JSON.stringify(forwards) === JSON.stringify(this.insideForwards)) return;
    this.insideForwards = forwards;
    this.startInsideHelper();
    this.insideRefusals = await new Promise((resolve) => {
      this.onRefusals = resolve;
      this.inside?.send({ forwards } satisfies CrossMessage);
    });
  }
}

/** The supervisor's role of holding its slot's network in `private` mode. */
export const networkRole = sharedByMembers((queue) => new NetworkOwner(queue));
