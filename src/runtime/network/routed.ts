import { LOOPBACK, portsToRelay, type Claim } from "../../kernel/network/forwards.js";
import { asUserError, type UserError } from "../../model/errors.js";
import { allowedPortsOf } from "../state/allowed-ports.js";
import type { SlotContext } from "../state/paths.js";
import { RelayRoutes } from "./relay-routes.js";
import type { NetworkEvents, NetworkIdentity, SlotNetwork } from "./slot-network.js";
import { allowedWarning } from "./stranger-advice.js";
import { strangerOn } from "./usual-port-holders.js";

/** A slot's network in `routed` mode, which is its routes at the relays. */
export class RoutedNetwork implements SlotNetwork {
  readonly identity: NetworkIdentity = { mode: "routed" };
  readonly networkPrefix = [];
  readonly lost = new Promise<UserError>((resolve) => (this.lose = resolve));
  declare private lose: (cause: UserError) => void;
  private readonly context: SlotContext;
  private readonly events: NetworkEvents;
  private readonly routes: RelayRoutes;

  constructor(context: SlotContext, events: NetworkEvents) {
    this.context = context;
    this.events = events;
    this.routes = new RelayRoutes(context, (message) => events.warn(message), this.lose);
  }

  async claim(claims: Claim[]): Promise<void> {
    const { projectDir, slotDir } = this.context;
    const routes = claims.flatMap(({ port, usualPorts, server: claimed }) => {
      const server = typeof claimed === "string" ? { host: LOOPBACK, port } : claimed;
      return portsToRelay(usualPorts, server).map((usualPort) => ({ usualPort, projectDir, slotDir, server }));
    });
    const allowed = allowedPortsOf(this.context);
    const free = routes.filter(({ usualPort }) => !allowed.includes(usualPort) || !strangerOn(this.context, usualPort));
    if (free.length < routes.length) this.identity.hasUnroutedPorts = true;
    await Promise.all(
      free.map((route) =>
        this.routes.add(route).catch((error: unknown) => {
          // A stranger may be out of sight, as another user's is on macOS.
          if (!allowed.includes(route.usualPort) || asUserError(error).code !== "port-taken") throw error;
          this.identity.hasUnroutedPorts = true;
          this.events.warn(allowedWarning([route.usualPort]));
        }),
      ),
    );
  }

  async refresh(): Promise<void> {}

  listeners(): undefined {}

  leave(): Promise<void> {
    return this.routes.leave(this.events.beforeLeaving);
  }
}
