import type { NetworkMode } from "../network-modes.js";
import type { Slot } from "../slots.js";

export type SystemAction =
  /** `wasRefused`: the port was in use. */
  | { type: "listen"; port: number; wasRefused: boolean }
  /** The system chose this port for it. */
  | { type: "assigned"; port: number }
  /** `host` is an address, or the path of a socket that is named for the port. */
  | { type: "connect"; host: string; port: number }
  /** An `attempt` failed because the file was there already. */
  | { type: "write"; path: string; effect: "file" | "folder" | "attempt" };

export interface Culprit {
  /** Such as `unit "test"` or `service "api"`. */
  actor: string;
  /** Absent where only the act's effect was seen. */
  program?: string;
  pid?: number;
}

export type ObservedAction = SystemAction & Culprit;

/** All that was seen of one cell. */
export interface CellObservation extends Slot {
  /** Its copy, its data, its temporary files and its artifacts, as real paths. */
  ownFolders: string[];
  actions: ObservedAction[];
  /** Why it did not pass. The same `cause` in two cells is one fault. */
  failures: { cause: string; text: string; fix: string; quote: string[] }[];
  takenPorts: { port: number; holder: string }[];
  leftovers: Culprit[];
  /** What was stored in each of its services. */
  marker: string;
  markersRead: { service: string; marker: string }[];
}

/** What holds for every cell. Paths are real paths. */
export interface IsolationScope {
  checkout: string;
  /** This machine's addresses, besides loopback. */
  addresses: string[];
  allowedPorts: number[];
  /** Default: `shared`. */
  network?: NetworkMode;
  /** The usual ports that this mode leads to each cell's own server. */
  containedPorts?: number[];
  allowedPaths: string[];
  /** For each port key, the port that a preset's clients take when they are told none. */
  usualPorts: Record<string, number>;
  /** For each port key, the variables that hold its port or its URL. */
  variables: Record<string, string[]>;
}

export const cellName = ({ env, slot }: Slot): string => `${env}-${slot}`;
