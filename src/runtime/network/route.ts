import type { HostAndPort } from "../../kernel/network/forwards.js";
import type { Offer } from "../../kernel/network/outside.js";
import { isFlag, isInteger, isText, orAbsent, withFields } from "../../kernel/shapes.js";

/** What a relay must know of a slot that also serves callers from outside. */
export interface OutsideDetails extends Omit<Offer, "slotDir"> {
  stateRoot: string;
  /** The service, and its preset if it has one. For a port that a task listens on, this is the run's id. */
  service: string;
  preset?: string;
}

/** One slot's server behind a usual port. */
export interface Route {
  usualPort: number;
  projectDir: string;
  slotDir: string;
  server: HostAndPort;
  outside?: OutsideDetails;
}

export type OutsideRoute = Omit<Route, "outside"> & OutsideDetails;

export interface RelayState {
  pid: number;
  /** The state folder whose log has the relay's crashes. An earlier release does not send it. */
  stateRoot?: string;
  /** Absent if the relay is of an earlier release, which serves only callers in a slot. */
  servesOutside?: true;
}

export const isRoute = withFields({
  usualPort: isInteger,
  projectDir: isText,
  slotDir: isText,
  server: withFields({ host: isText, port: isInteger }),
  outside: orAbsent(
    withFields({
      host: isText,
      checkout: isText,
      checkoutDir: isText,
      isDefaultSlot: isFlag,
      stateRoot: isText,
      service: isText,
      preset: orAbsent(isText),
    }),
  ),
});
