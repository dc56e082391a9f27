import type { Socket } from "node:net";
import { LOOPBACK, portsToRelay, type Claim } from "../../kernel/network/forwards.js";
import { asUserError, type UserError } from "../../model/errors.js";
import { helperEnvironment, startHelper } from "../helpers.js";
import type { SlotContext } from "../state/paths.js";
import { relayAddress } from "./helper-address.js";
import { join, type Membership } from "./membership.js";
import type { Route } from "./relay.js";
import type { NetworkEvents, SlotNetwork } from "./slot-network.js";

/** Registers the slot's routes with the relay of each usual port, and restarts a relay that is killed. */
export class RoutedNetwork implements SlotNetwork {
  readonly identity = { mode: "routed" } as const;
  readonly networkPrefix = [];
  readonly lost = new Promise<UserError>((resolve) => (this.lose = resolve));
  declare private lose: (cause: UserError) => void;
  private readonly context: SlotContext;
  private readonly events: NetworkEvents;
  private readonly joinings: Promise<Membership<Route, { pid: number }>>[] = [];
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
    const start = async (): Promise<Socket> => startHelper("relay", helperEnvironment(this.context));
    const joining = join<Route, { pid: number }>(relayAddress(route.usualPort), route, start).then(
      ({ membership, answer }) => {
        void membership.ended.then(() => {
          if (this.hasLeft) return;
          const { pid } = answer;
          this.events.warn(
            `the relay on port ${route.usualPort} (pid ${pid}) was killed, which cut its connections. A new one takes over.`,
          );
          this.keep(route).catch((error: unknown) => this.lose(asUserError(error)));
        });
        return membership;
      },
    );
    this.joinings.push(joining);
    return joining;
  }

  async refresh(): Promise<void> {}

  listeners(): undefined {}

  async leave(): Promise<void> {
    this.hasLeft = true;
    await this.events.beforeLeaving?.();
    await Promise.allSettled(this.joinings.map(async (joining) => (await joining).leave()));
  }
}
