import { LOOPBACK, portsToRelay, type Claim } from "../../kernel/network/forwards.js";
import { asUserError, type UserError } from "../../model/errors.js";
import { makeHelperFolder, relayAddress } from "../helpers/address.js";
import { enterRelays } from "../helpers/enter.js";
import { join, type Joined } from "../helpers/join.js";
import { howItEnded } from "../helpers/log.js";
import { helpersLogOf, type SlotContext } from "../state/paths.js";
import type { RelayState, Route } from "./relay.js";
import type { NetworkEvents, SlotNetwork } from "./slot-network.js";

/** Registers the slot's routes with the relay of each usual port, and restarts a relay that is killed. */
export class RoutedNetwork implements SlotNetwork {
  readonly identity = { mode: "routed" } as const;
  readonly networkPrefix = [];
  readonly lost = new Promise<UserError>((resolve) => (this.lose = resolve));
  declare private lose: (cause: UserError) => void;
  private readonly context: SlotContext;
  private readonly events: NetworkEvents;
  private readonly joinings: Promise<Joined<never, RelayState>>[] = [];
  private hasLeft = false;

  constructor(context: SlotContext, events: NetworkEvents) {
    this.context = context;
    this.events = events;
  }

  async claim(claims: Claim[]): Promise<void> {
    const { projectDir, slotDir } = this.context;
    const routes = claims.flatMap(({ port, usualPorts, server: claimed }) => {
      const server = typeof claimed === "string" ? { host: LOOPBACK, port } : claimed;
      return portsToRelay(usualPorts, server).map((usualPort) => ({ usualPort, projectDir, slotDir, server }));
    });
    await Promise.all(routes.map((route) => this.keep(route)));
  }

  private keep(route: Route): Promise<unknown> {
    const { context } = this;
    makeHelperFolder();
    const joining = join<never, RelayState>({
      address: relayAddress(route.usualPort),
      details: route,
      start: () => enterRelays(context),
      log: helpersLogOf(context.stateRoot),
    });
    this.joinings.push(joining);
    return joining.then(({ connection, state }) => void connection.closed.then(() => this.replace(route, state)));
  }

  private replace(route: Route, { pid, stateRoot = this.context.stateRoot }: RelayState): void {
    if (this.hasLeft) return;
    const ending = howItEnded(stateRoot, pid);
    this.events.warn(
      `the relay on port ${route.usualPort} (pid ${pid}) ${ending}, which cut its connections. A new one takes over.`,
    );
    Promise.resolve()
      .then(() => this.keep(route))
      .catch((error: unknown) => this.lose(asUserError(error)));
  }

  async refresh(): Promise<void> {}

  listeners(): undefined {}

  async leave(): Promise<void> {
    this.hasLeft = true;
    await this.events.beforeLeaving?.();
    await Promise.allSettled(this.joinings.map(async (joining) => (await joining).connection.leave()));
  }
}
