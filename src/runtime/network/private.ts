import { holderOf, listListeners, type Listener } from "../../host/network/listeners.js";
import { openNetworkPrefix, type NetworkPrefix } from "../../host/network/namespaces.js";
import { processInfo } from "../../host/processes/process-table.js";
import { LOOPBACK, type Claim } from "../../kernel/network/forwards.js";
import { preconditionError, type UserError } from "../../model/errors.js";
import { clearDeadSupervisors, clearIfDead, makeHelperFolder, networkAddress } from "../helpers/address.js";
import { enterSupervisor } from "../helpers/enter.js";
import { join, type Joined } from "../helpers/join.js";
import { howItEnded } from "../helpers/log.js";
import { helpersLogOf, type SlotContext } from "../state/paths.js";
import type { NetworkLayout } from "./layout.js";
import { lossOfNetwork, type NetworkRequest, type NetworkState } from "./private-protocol.js";
import type { NetworkEvents, NetworkIdentity, SlotNetwork } from "./slot-network.js";

type Update = NetworkRequest & { op: "update" };
type Membership = Joined<Update, NetworkState>;

/** Leaves the network, and removes what is left of it if its supervisor was killed. */
async function leave(context: SlotContext, connection: Membership["connection"]): Promise<void> {
  await connection.leave();
  clearIfDead(networkAddress(context.slotDir));
  clearDeadSupervisors(context);
}

class PrivateNetwork implements SlotNetwork {
  readonly identity: NetworkIdentity;
  readonly networkPrefix: string[];
  readonly lost: Promise<UserError>;
  private readonly context: SlotContext;
  private readonly connection: Membership["connection"];
  private readonly closeNetworkPrefix: () => void;
  private readonly events: NetworkEvents;
  private state: NetworkState;
  private hasLeft = false;

  constructor(
    context: SlotContext,
    { connection, state }: Membership,
    networkPrefix: NetworkPrefix,
    events: NetworkEvents,
  ) {
    this.context = context;
    this.events = events;
    this.connection = connection;
    this.state = state;
    this.identity = { mode: "private", id: state.network };
    this.networkPrefix = networkPrefix.words;
    this.closeNetworkPrefix = networkPrefix.close;
    this.lost = new Promise((resolve) => void connection.closed.then(() => this.hasLeft || resolve(this.loss())));
  }

  private loss(): UserError {
    return lossOfNetwork(howItEnded(this.context.stateRoot, this.state.supervisorPid));
  }

  private async ask(request: NetworkRequest): Promise<void> {
    const state = await this.connection.ask({ op: "update", ...request });
    if (state === undefined) throw this.loss();
    this.state = state;
  }

  claim(claims: Claim[]): Promise<void> {
    return this.ask({ claims });
  }

  refresh(again = false): Promise<void> {
    return this.ask({ again });
  }

  listeners(): Listener[] {
    const { pid, forwardedPorts } = this.state;
    // Also leave out the inside helper's own sockets: it may have opened a forward since the network last answered.
    const inside = [processInfo(pid) ?? []].flat();
    return listListeners(pid).filter(
      (listener) => !forwardedPorts.includes(listener.port) && !holderOf(listener, inside),
    );
  }

  async leave(): Promise<void> {
    this.hasLeft = true;
    await this.events.beforeLeaving?.();
    await leave(this.context, this.connection);
    this.closeNetworkPrefix();
  }
}

/** Joins the slot's own network, and makes it if this is its first member. */
export async function joinPrivateNetwork(
  context: SlotContext,
  layout: NetworkLayout,
  events: NetworkEvents,
): Promise<SlotNetwork> {
  const endpoints = [...Object.values(layout.services).flat(), ...Object.values(layout.external)];
  const passed = layout.passedPorts.map((port): Claim => ({
    port,
    usualPorts: [],
    usualSockets: [],
    server: { host: LOOPBACK, port },
  }));
  const request: NetworkRequest = {
    names: layout.names,
    sockets: endpoints.flatMap(({ usualSockets }) => usualSockets),
    claims: [...layout.tasks.map((endpoint): Claim => ({ ...endpoint, server: "task" })), ...passed],
  };
  makeHelperFolder();
  const membership = await join<Update, NetworkState>({
    address: networkAddress(context.slotDir),
    details: request,
    start: () => enterSupervisor(context, "network"),
    log: helpersLogOf(context.stateRoot),
  });
  const { connection, state } = membership;
  const networkPrefix = openNetworkPrefix(state.pid, state.network);
  if (networkPrefix === undefined) {
    await leave(context, connection);
    throw preconditionError(
      "the slot's private network cannot be entered: the process that held it was killed, or this command runs inside another slot's network",
    );
  }
  for (const warning of state.warnings) events.warn(warning);
  return new PrivateNetwork(context, membership, networkPrefix, events);
}
