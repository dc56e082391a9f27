import type { NetworkMode } from "../slots/network-modes.js";
import type { Slot } from "../slots/slots.js";

export type SystemAction =
  /** The process tried to listen. `wasRefused` means that the port was already in use. */
  | { type: "listen"; port: number; wasRefused: boolean; isUdp?: true }
  /** The process asked for any free port, and the system chose this one. */
  | { type: "assigned"; port: number }
  /** `host` is an address, or the path of a socket file whose name holds the port, as PostgreSQL's does. */
  | { type: "connect"; host: string; port: number }
  /** The process reached a Unix socket, read a file, or looked for a file that is not there. */
  | { type: "socket" | "read" | "missing"; path: string }
  /** An `attempt` is a try at creating something that already existed. */
  | { type: "write"; path: string; effect: "file" | "attempt" | "folder" | "folder-attempt" | "folder-removed" }
  | { type: "lock"; path: string; isExclusive: boolean }
  /** The key of System V shared memory, a semaphore or a message queue. */
  | { type: "key"; key: string };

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
  leftovers: (Culprit & { taskId?: string })[];
  /** The value that was stored in each of the cell's services. Finding it in another cell proves a data leak. */
  marker: string;
  markersRead: { service: string; marker: string }[];
}

/** The facts and allowances that apply to every cell. Links in the paths are resolved. */
export interface IsolationScope {
  /** The folder that the cells are copies of. */
  checkout: string;
  /** This machine's addresses, besides loopback. */
  addresses: string[];
  allowedPorts: number[];
  /** The network mode of the cells. Its absence means `shared`. */
  network?: NetworkMode;
  /** The usual ports that the network mode redirects to each cell's own server, so that using them is no leak. */
  containedPorts?: number[];
  /** The usual ports that `routed` mode would redirect, if no stranger held them. */
  strangerPorts?: number[];
  /** The value of `slots.moveListeners`. */
  movesListeners?: boolean;
  /** The socket files that a private network redirects in the same way. */
  containedSockets?: string[];
  /** The ports that a network mode could redirect. */
  routablePorts?: number[];
  /** The ports of the local proxies that environment variables such as HTTP_PROXY point to. */
  proxyPorts?: number[];
  allowedPaths: string[];
  /** `isolation.allow` as it is declared, so that a fix can add to it. */
  declared?: { ports: number[]; paths: string[] };
  /** The preset whose clients use each port by default, whether or not the project declares it. */
  presetPorts?: Record<number, string>;
  /** The process that listened on each port of the machine, checked before and after each batch. */
  listeners?: Map<number, string>;
  /** False if the observer may have missed an action, so that its absence proves nothing. */
  isTraced?: boolean;
  /** Finds the lines of the project's files that mention this port or path, each as `file:line`. */
  placesOf?(wanted: number | string, program?: string): string[];
  /** For each port key, the port that a preset's clients use by default. */
  usualPorts: Record<string, number>;
  /** For each port key, the variables that hold its port or its URL. */
  variables: Record<string, string[]>;
}

export const cellName = ({ env, slot }: Slot): string => `${env}-${slot}`;

/** An action with the cell that it happened in. */
export type CellAction<Type> = ObservedAction & { type: Type } & { cell: CellObservation };

export function actionsOfType<Type extends SystemAction["type"]>(
  cells: CellObservation[],
  type: Type,
): CellAction<Type>[] {
  return cells.flatMap((cell) =>
    cell.actions.flatMap((action) => (action.type === type ? ({ ...action, cell } as CellAction<Type>) : [])),
  );
}
