// All that Nixfied asks of the operating system and that Linux and macOS answer differently. The folders `linux` and
// `macos` each hold one system's answers, and `current.ts` picks between them.
import type { Socket } from "node:net";

export const OWNER_VARIABLE = "NIXFIED_OWNER";

export interface ProcessInfo {
  pid: number;
  parent: number;
  group: number;
  /**
   * The start time, in no fixed format. Together with the pid it identifies a process, even after the pid is reused.
   */
  start: string;
  name: string;
}

/** Names one process. The optional parts are for readers in other pid namespaces; an earlier release wrote none. */
export interface Identity extends Pick<ProcessInfo, "pid" | "start"> {
  /** The namespace in which `pid` and `start` hold. */
  namespace?: string;
  machine?: string;
  /** The path of its beacon. */
  beacon?: string;
}

/** The table of processes. A zombie counts as dead throughout. */
export interface Processes {
  /** Takes a new look. It may leave out the processes that are older than `startedBy`. */
  list(startedBy?: Identity): ProcessInfo[];
  find(pid: number): ProcessInfo | undefined;
  /** This is cheap enough to ask in a loop. */
  isRunning(identity: Identity): boolean;
  /** The variables that a process started with, as text to search. Undefined if the system hides them. */
  environmentOf(pid: number): string | undefined;
  /** Empty if the process has ended. */
  argvOf(pid: number): string[];
  workingFolderOf(pid: number): string | undefined;
  residentBytesOf(pid: number): number;
  /** Notes when a child that has not been reaped yet started, in a form for `isNotedStart` and `isOfThisBoot`. */
  noteStartOf(pid: number): string | undefined;
  isNotedStart(noted: string, start: string): boolean;
  /** Differs after each start of the machine. */
  bootName(): string;
  isOfThisBoot(start: string): boolean;
  /** Says why this process cannot see itself, if that is so. */
  whyBlind(): string | undefined;
}

/** The second copy of a command's owner tag, which is found where the variable is not. */
export interface TagCopy {
  /** Bash code that makes the copy. A command that belongs to a session may keep a file in that session's folder. */
  shellCode(sessionDir?: string): string;
  /** Whether every descendant of a command keeps the copy, and it is cheap to read. */
  isDependable(): boolean;
  read(pid: number): string | undefined;
}

/** A listening TCP socket that a client on this machine's loopback would reach, or that would block a bind there. */
export interface Listener {
  port: number;
  address: "127.0.0.1" | "0.0.0.0" | "::1" | "::";
  uid: number;
  /** Linux identifies a listener by its socket's inode, and macOS by its process. */
  inode?: string;
  pid?: number;
}

/** The two ends of a connection that this process accepted on loopback. A Node socket fits this type. */
export interface Accepted {
  remoteAddress?: string;
  remotePort?: number;
  localAddress?: string;
  localPort?: number;
}

export const endsOf = ({ remoteAddress, remotePort, localAddress, localPort }: Accepted): string =>
  `${remoteAddress} ${remotePort} ${localAddress} ${localPort}`;

/** The other end of such a connection. */
export interface FoundCaller {
  /** The user whose socket it is. Undefined if the caller has closed it. */
  uid: number | undefined;
  /** The processes that hold it, as far as this user may see them. */
  pids: number[];
}

export type FindCallers = (connections: Accepted[]) => FoundCaller[];

export type SocketHandle =
  | { type: "listener"; port: number; isUdp?: true }
  | { type: "connection"; localPort: number; host: string; port: number }
  /** A connection to a Unix socket. */
  | { type: "socket"; path: string };

/** A file that a process has open for writing or has locked, or one of its sockets. */
export type Handle = { pid: number } & (
  { type: "file"; path: string } | { type: "lock"; path: string; isExclusive: boolean } | SocketHandle
);

/** What processes hold open. */
export interface OpenFiles {
  /** Lists the listeners in this process's network namespace, or in that of the given process. */
  listeners(pid: number | "self"): Listener[];
  /** Returns a function that finds the processes which connected to one local port. */
  callerFinder(port: number): FindCallers;
  /** Lists what these processes hold now. Of files and Unix sockets, it lists only those that `isWatched` accepts. */
  handlesOf(pids: number[], isWatched: (path: string) => boolean): Handle[];
  /** Lists each TCP connection as its local and remote port. A closed one stays listed for a while (TIME_WAIT). */
  recentConnections(): [number, number][];
  /** Names what cells could share without a sample showing it here. */
  blindSpots(): string[];
}

/** What the system's own manager of services calls a server that it keeps running. */
export type SystemJob = { kind: "systemd"; unit: string; isOfUser: boolean } | { kind: "launchd"; label: string };

export interface System {
  processes: Processes;
  tagCopy: TagCopy;
  openFiles: OpenFiles;
  jobOf(pid: number): SystemJob | undefined;
  hasNamespaces: boolean;
  /** Whether the event loop hears of all data in a named pipe, and of its end. */
  reportsNamedPipes: boolean;
  /** Whether the first bash on PATH may be too old to run tasks as they are meant. */
  mayHaveOldBash: boolean;
  /** Connects to a socket file, whose path may be longer than the hundred bytes that a socket's address holds. */
  dial(path: string): Socket;
  canDialInWorkerThread: boolean;
  /**
   * Clones files into a folder, or one file to a new name, and tells whether all were made. It is absent where Node's own
   * copy clones.
   */
  clone?(files: string[], target: string): Promise<boolean>;
  /** Says how many System V segments there are, and how to get more. */
  sharedMemoryLimit: string;
}
