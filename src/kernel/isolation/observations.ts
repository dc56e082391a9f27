import type { NetworkMode } from "../network-modes.js";
import type { Slot } from "../slots.js";

export type SystemAction =
  /** The process tried to listen. `wasRefused` means that the port was already in use. */
  | { type: "listen"; port: number; wasRefused: boolean }
  /** The process asked for any free port, and the system chose this one. */
  | { type: "assigned"; port: number }
  /** `host` is an address, or the path of a socket file whose name holds the port, as PostgreSQL's does. */
  | { type: "connect"; host: string; port: number }
  /** The effect `attempt` means that creating the file failed because it already existed. */
  | { type: "write"; path: string; effect: "file" | "folder" | "attempt" };

export interface Culprit {
  /** Such as `unit "test"` or `service "api"`. */
  actor: string;
  /** Absent if only the effect was seen, and not the process that caused it. */
  program?: string;
  pid?: number;
}

export type ObservedAction = SystemAction & Culprit;

/** Everything that was observed of one cell. */
export interface CellObservation extends Slot {
  /** The folders of the cell's copy, data, temporary files and artifacts, with links resolved. */
  ownFolders: string[];
  actions: ObservedAction[];
  /** Why the cell did not pass. Failures with the same `cause` in several cells are reported as one fault. */
  failures: { cause: string; text: string; fix: string; quote: string[] }[];
  takenPorts: { port: number; holder: string }[];
  leftovers: Culprit[];
  /** The value that was stored in each of the cell's services. Finding it in another cell proves a data leak. */
  marker: string;
  markersRead: { service: string; marker: string }[];
}

/** The facts and allowances that apply to every cell. Links in the paths are resolved. */
export interface IsolationScope {
  checkout: string;
  /** This machine's addresses, besides loopback. */
  addresses: string[];
  allowedPorts: number[];
  /** The network mode of the cells. Its absence means `shared`. */
  network?: NetworkMode;
  /** The usual ports that the network mode redirects to each cell's own server, so that using them is no leak. */
  containedPorts?: number[];
  allowedPaths: string[];
  /** For each port key, the port that a preset's clients use by default. */
  usualPorts: Record<string, number>;
  /** For each port key, the variables that hold its port or its URL. */
  variables: Record<string, string[]>;
}

export const cellName = ({ env, slot }: Slot): string => `${env}-${slot}`;
