import type { Claim } from "../../kernel/network/forwards.js";
import { failure, type UserError } from "../../model/errors.js";

export const lossOfNetwork = (): UserError =>
  failure("the slot's private network was lost: the process that held it was killed");

/** What members say to the holder of a private network. Every request also brings its forwards up to date. */
export interface HolderRequest {
  /** Host names that must resolve to loopback inside the network. */
  names?: string[];
  /** The machine's socket files to hide from the network. They are read only from the request that creates it. */
  sockets?: string[];
  /** Claims to add to the member's earlier ones. */
  claims?: Claim[];
  /** Lists the listeners inside again, even if every service was found before. */
  again?: boolean;
}

export interface HolderState {
  /** The pid of a process inside the network. `network` identifies its namespace. */
  pid: number;
  network: string;
  /** The ports inside on which the holder itself listens, to forward them. */
  forwardedPorts: number[];
  warnings: string[];
}

/** An abstract socket, so each network has its own. Connecting to it starts a holder for a nested network. */
export const NESTING_SOCKET = "\0nixfied-start-network";
