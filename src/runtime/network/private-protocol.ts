import type { Claim } from "../../kernel/network/forwards.js";
import { isFlag, isInteger, isText, listOf, orAbsent, withFields } from "../../kernel/shapes.js";
import { failure, type UserError } from "../../model/errors.js";

export const lossOfNetwork = (ending = "was killed"): UserError =>
  failure(`the slot's private network was lost: the process that held it ${ending}`);

/** What members say to a private network. Every request also brings its forwards up to date. */
export interface NetworkRequest {
  /** Host names that must resolve to loopback inside the network. */
  names?: string[];
  /** The machine's socket files to hide from the network. They are read only from the request that creates it. */
  sockets?: string[];
  /** Claims to add to the member's earlier ones. */
  claims?: Claim[];
  /** Lists the listeners inside again, even if every service was found before. */
  again?: boolean;
}

export interface NetworkState {
  /** The pid of a process inside the network. `network` identifies its namespace. */
  pid: number;
  network: string;
  /** The ports inside on which the network's own process listens, to forward them. */
  forwardedPorts: number[];
  warnings: string[];
  /** The pid of the supervisor that holds the network. An earlier release does not send it. */
  supervisorPid?: number;
}

const isServer = (value: unknown): boolean => isText(value) || withFields({ host: isText, port: isInteger })(value);
const isClaim = withFields({
  port: isInteger,
  usualPorts: listOf(isInteger),
  usualSockets: listOf(isText),
  server: isServer,
});

export const isNetworkRequest = withFields({
  names: orAbsent(listOf(isText)),
  sockets: orAbsent(listOf(isText)),
  claims: orAbsent(listOf(isClaim)),
  again: orAbsent(isFlag),
});
