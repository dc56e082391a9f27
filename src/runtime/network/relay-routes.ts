import { asUserError, type UserError } from "../../model/errors.js";
import { makeHelperFolder, relayAddress } from "../helpers/address.js";
import { enterRelays } from "../helpers/enter.js";
import { join, type Joined } from "../helpers/join.js";
import { howItEnded } from "../helpers/log.js";
import { helpersLogOf, type SlotContext } from "../state/paths.js";
import type { RelayState, Route } from "./route.js";

/** Registers routes with the relay of each usual port, and restarts a relay that is killed. */
export class RelayRoutes {
  private readonly context: SlotContext;
  private readonly warn: (message: string) => void;
  private readonly onLoss: (cause: UserError) => void;
  private readonly joinings: Promise<Joined<never, RelayState>>[] = [];
  private isLeaving = false;

  /** `onLoss` is called if a killed relay cannot be replaced. */
  constructor(context: SlotContext, warn: (message: string) => void, onLoss: (cause: UserError) => void) {
    this.context = context;
    this.warn = warn;
    this.onLoss = onLoss;
  }

  async add(route: Route): Promise<RelayState> {
    const { context } = this;
    makeHelperFolder();
    const joining = join<never, RelayState>({
      address: relayAddress(route.usualPort),
      details: route,
      start: () => enterRelays(context),
      log: helpersLogOf(context.stateRoot),
    });
    this.joinings.push(joining);
    const { connection, state } = await joining;
    void connection.closed.then(() => this.replace(route, state));
    return state;
  }

  private replace(route: Route, { pid, stateRoot = this.context.stateRoot }: RelayState): void {
    if (this.isLeaving) return;
    const ending = howItEnded(stateRoot, pid);
    this.warn(
      `the relay on port ${route.usualPort} (pid ${pid}) ${ending}, which cut its connections. A new one takes over.`,
    );
    this.add(route).catch((error: unknown) => this.onLoss(asUserError(error)));
  }

  /** `first` runs while the routes still stand. */
  async leave(first?: () => Promise<void>): Promise<void> {
    this.isLeaving = true;
    await first?.();
    await Promise.allSettled(this.joinings.map(async (joining) => (await joining).connection.leave()));
  }
}
