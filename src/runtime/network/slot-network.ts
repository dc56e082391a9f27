import type { Listener } from "../../host/network/listeners.js";
import type { NetworkMode } from "../../kernel/slots/network-modes.js";
import type { Claim } from "../../kernel/network/forwards.js";
import type { UserError } from "../../model/errors.js";

/** Which network a service runs in. `id` tells one private network from another. */
export interface NetworkIdentity {
  mode: NetworkMode;
  id?: string;
  /** True if a usual port was left to a stranger, because of `slots allow`. */
  hasUnroutedPorts?: boolean;
}

export interface NetworkEvents {
  warn(message: string): void;
  /** Runs when the member's commands have ended, while it is still in the network. */
  beforeLeaving?(): Promise<void>;
}

/** A run's or a service's membership in its slot's `routed` or `private` network. */
export interface SlotNetwork {
  readonly identity: NetworkIdentity;
  /** The command prefix that starts a command in this network. */
  readonly networkPrefix: string[];
  /** Settles if usual addresses stop working for good, with the cause. */
  readonly lost: Promise<UserError>;
  /** Makes an endpoint's usual addresses lead to its server, for as long as this member stays. */
  claim(claims: Claim[]): Promise<void>;
  /** Updates the forwards to match the ports that services listen on. `again` also notices ports that have closed. */
  refresh(again?: boolean): Promise<void>;
  /** Lists the commands' listeners inside a private network. Returns undefined in `routed` mode. */
  listeners(): Listener[] | undefined;
  leave(): Promise<void>;
}
