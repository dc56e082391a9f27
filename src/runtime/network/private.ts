import type { Socket } from "node:net";
import { holderOf, listListeners, type Listener } from "../../host/network/listeners.js";
import { connectLocal } from "../../host/network/local-socket.js";
import { openNetworkPrefix, type NetworkPrefix } from "../../host/network/namespaces.js";
import { processInfo, readProc } from "../../host/processes/process-table.js";
import { until } from "../../host/wait.js";
import { LOOPBACK, type Claim } from "../../kernel/network/forwards.js";
import { preconditionError, type UserError } from "../../model/errors.js";
import { helperEnvironment, startHelper } from "../helpers.js";
import type { SlotContext } from "../state/paths.js";
import { clearIfDead, holderAddress } from "./helper-address.js";
import { lossOfNetwork, NESTING_SOCKET, type HolderRequest, type HolderState } from "./holder-protocol.js";
import type { NetworkLayout } from "./layout.js";
import { answerIn, join, type Membership } from "./membership.js";
import type { NetworkEvents, NetworkIdentity, SlotNetwork } from "./slot-network.js";

const OUTER_WAIT_MS = 5000;

/**
 * Starts a holder. Inside another private network, root lacks the capabilities to make a new one, so it asks the outer
 * network's inside helper, which still has them.
 */
async function startHolder(context: SlotContext): Promise<Socket> {
  const isPowerlessRoot = process.getuid?.() === 0 && /^CapBnd:\s*0+$/m.test(readProc("self/status"));
  let outer: Socket | undefined;
  // The outer network's helper may still be starting.
  if (isPowerlessRoot)
    await until(async () => (outer = await connectLocal(NESTING_SOCKET)) !== undefined, OUTER_WAIT_MS);
  return outer ?? startHelper("hold-network", helperEnvironment(context));
}

class PrivateNetwork implements SlotNetwork {
  readonly identity: NetworkIdentity;
  readonly networkPrefix: string[];
  readonly lost: Promise<UserError>;
  private readonly membership: Membership<HolderRequest, HolderState>;
  private readonly closeNetworkPrefix: () => void;
  private readonly address: string;
  private readonly events: NetworkEvents;
  private state: HolderState;
  private hasLeft = false;

  constructor(
    address: string,
    membership: PrivateNetwork["membership"],
    state: HolderState,
    networkPrefix: NetworkPrefix,
    events: NetworkEvents,
  ) {
    this.events = events;
    this.address = address;
    this.membership = membership;
    this.state = state;
    this.identity = { mode: "private", id: state.network };
    this.networkPrefix = networkPrefix.words;
    this.closeNetworkPrefix = networkPrefix.close;
    this.lost = new Promise((resolve) => void membership.ended.then(() => this.hasLeft || resolve(lossOfNetwork())));
  }

  private async ask(request: HolderRequest): Promise<void> {
    const state = answerIn(await this.membership.send(request));
    if (state === undefined) throw lossOfNetwork();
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
    // Also leave out the inside helper's own sockets: it may have opened a forward since the holder last answered.
    const inside = [processInfo(pid) ?? []].flat();
    return listListeners(pid).filter(
      (listener) => !forwardedPorts.includes(listener.port) && !holderOf(listener, inside),
    );
  }

  async leave(): Promise<void> {
    this.hasLeft = true;
    await this.events.beforeLeaving?.();
    await this.membership.leave();
    this.closeNetworkPrefix();
    clearIfDead(this.address);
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
  const request: HolderRequest = {
    names: layout.names,
    sockets: endpoints.flatMap(({ usualSockets }) => usualSockets),
    claims: [...layout.tasks.map((endpoint): Claim => ({ ...endpoint, server: "task" })), ...passed],
  };
  const address = holderAddress(context.slotDir);
  const { membership, answer } = await join<HolderRequest, HolderState>(address, request, () => startHolder(context));
  const networkPrefix = openNetworkPrefix(answer.pid, answer.network);
  if (networkPrefix === undefined) {
    await membership.leave();
    clearIfDead(address);
    throw preconditionError(
      "the slot's private network cannot be entered: the process that held it was killed, or this command runs inside another slot's network",
    );
  }
  for (const warning of answer.warnings) events.warn(warning);
  return new PrivateNetwork(address, membership, answer, networkPrefix, events);
}
