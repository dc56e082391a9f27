import type { Claim } from "../../kernel/network/forwards.js";
import { failure, type UserError } from "../../model/errors.js";

export const lossOfNetwork = (): UserError =>
  failure("the slot's private network was lost: the process that held it was killed");

/** What members say to the holder of a private network. Every request also brings its forwards up to date. */
export interface HolderRequest {
  /** To resolve to loopback inside. */
  names?: string[];
  /** The machine's socket files that must not be reached from inside. They count only as the network is made. */
  sockets?: string[];
  /** Added to the member's earlier ones. */
  claims?: Claim[];
  /** Look at what listens inside, even if every service was found before. */
  again?: boolean;
}

export interface HolderState {
  /** A process inside, and the name of its network. */
  pid: number;
  network: string;
  /** The ports inside that are the holder's own. */
  forwardedPorts: number[];
  warnings: string[];
}

/** A name in the abstract namespace, which each network has for itself. A connection to it gets a new holder. */
export const NESTING_SOCKET = "\0nixfied-start-network";
