import type { Listener } from "../../host/listeners.js";
import type { NetworkMode } from "../../kernel/network-modes.js";
import type { Claim } from "../../kernel/network/forwards.js";
import type { UserError } from "../../model/errors.js";

/** Which network a service runs in. `id` tells one private network from another. */
export interface NetworkIdentity {
  mode: NetworkMode;
  id?: string;
}

export interface NetworkEvents {
  warn(message: string): void;
}

/** A run's or a service's part in its slot's `routed` or `private` network. */
export interface SlotNetwork {
  readonly identity: NetworkIdentity;
  /** Words in front of a command that start it there. */
  readonly networkPrefix: string[];
  /** Settles if usual addresses stop working for good, with the cause. */
  readonly lost: Promise<UserError>;
  /** Makes an endpoint's usual addresses lead to its server, for as long as this member stays. */
  claim(claims: Claim[]): Promise<void>;
  /** Catches up with the ports that services listen on. `again` also notices those that have stopped. */
  refresh(again?: boolean): Promise<void>;
  /** What commands listen on inside. Undefined where there is no inside. */
  listeners(): Listener[] | undefined;
  leave(): Promise<void>;
}
