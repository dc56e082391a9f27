import type { Socket } from "node:net";
import type { z } from "zod";
import type { DeclarationInput } from "../model/types.js";

export type Zod = typeof z;
type ProbeSteps = NonNullable<NonNullable<NonNullable<DeclarationInput["services"]>[string]["probes"]>["health"]>;

/** Where a server answers, and how to log in. */
export interface Address {
  host: string;
  port: number;
  /** The slot's own password; empty where there is none. */
  password: string;
  /** An external source's URL. Its user, password and path win over the settings. */
  url: string | null;
}

/** One service in one slot. */
export interface Instance<Settings> extends Address {
  name: string;
  settings: Settings;
  /** What the server's account is given as its password: `password`, or the slot's random one while that is empty. */
  secret: string;
  /** Set for `launch` if the data may have another user or password than this. */
  needsLogin?: boolean;
  /** In a private network, a usual port for the server to listen on besides `port`, so that nothing need relay it. */
  secondPort?: number;
  /** Endpoint name to port; `port` is the main one. */
  ports: Record<string, number>;
  /** Every port of the slot, by key. */
  slotPorts: Record<string, number>;
  /** The service's private folder, for generated files. `reset` clears only `dataDir`. */
  dir: string;
  dataDir: string;
  projectRoot: string;
  /** Somebody else runs it, so only its main address is known. */
  isExternal: boolean;
  /** The data goes with the run, so it need not survive a crash. */
  throwaway: boolean;
  /** The services that it needs, in order. */
  needs: (Address & { name: string; preset: string | null })[];
}

export interface Command {
  argv: string[];
  env?: Record<string, string>;
}

/** Opens a socket that is closed at the caller's time limit, or when the peer sends too much. */
export type Connect = (address: Pick<Address, "host" | "port">) => Promise<Socket>;

/** What a preset may do to the machine. The runtime supplies it. */
export interface Tools {
  connect: Connect;
  /** The path of one of the source's programs, else the machine's. Exits 3 with the install command if neither has it. */
  program(...names: string[]): string;
  /** Runs a command to its end, and fails with its output. `asServer` runs it under the server's account. */
  run(command: Command, options?: { input?: string; asServer?: boolean; cwd?: string }): Promise<string>;
  /** Runs a command on the user's terminal or pipes, and returns its exit code. */
  attach(command: Command): Promise<number>;
  /** Runs a user's bash command in the project root, with the service's variables. */
  bash(command: string): Promise<void>;
  /** Writes a file that only this user can read, and returns its path. */
  writePrivate(path: string, content: string): string;
  /** Fills `target` with a copy of a cached folder, which `build` makes once for each key. */
  fromTemplate(key: unknown, target: string, build: (folder: string) => Promise<void>): Promise<void>;
  /** Makes a folder that the server's account owns. */
  serverFolder(path: string): Promise<void>;
  /** Whether the process with this id is at work in the folder. */
  worksIn(pid: number, folder: string): boolean;
  print(line: string): void;
}

export interface ContainerPlan {
  /** Endpoint name to the port inside the container. */
  ports: Record<string, number>;
  env?: Record<string, string>;
  user?: string;
  entrypoint?: string[];
  command?: string[];
  /** Path inside the container to content. */
  files?: Record<string, string>;
  /** Path inside the container to a host folder, mounted read-only. */
  mounts?: Record<string, string>;
  /** The folder inside the container that holds the data. */
  dataPath?: string;
  /** Share the host's network, to reach the slot's loopback ports. The server must then bind the slot's port itself. */
  hostNetwork?: boolean;
}

export interface PresetOp<Settings> {
  summary: string;
  /** What must be true of the service first. */
  requires: "running" | "nothing";
  /** It changes the data by itself, so it is refused for an external source. */
  writes?: boolean;
  run(instance: Instance<Settings>, tools: Tools, args: string[]): Promise<number>;
}

export interface Preset<Settings = unknown> {
  summary: string;
  /** Endpoint name to base port. The first is the main one. */
  endpoints: Record<string, number>;
  /** The socket files that clients dial in place of this usual port, when they are told no host or `localhost`. */
  usualSockets?(port: number): string[];
  /** Whether `launch` makes the server listen on `secondPort` too. */
  takesSecondPort?: boolean;
  /** Its `needs` when none are written, as far as the project declares those services. */
  defaultNeeds?: string[];
  /** Takes zod as an argument, so that a run never loads it. */
  settings(zod: Zod): z.ZodType<Settings>;
  /** Port keys that the settings name, with their places, so that the compiler can check them. */
  portKeys?(settings: Settings): { path: (string | number)[]; key: string }[];
  server: {
    /** Names of the server's program, in order of preference. */
    names: string[];
    /** Where distributions keep it off PATH. One `*` may stand for a version; the newest wins. */
    folders?: string[];
    install: string;
    /** Its attribute in nixpkgs, if it has one. */
    nixPackage: string | null;
    /** The npm package that users install, the platform package with the binaries, and the folder in it. */
    embedded?: { install: string; binaries: string; bin: string; symlinkList?: string };
    refusesRoot?: boolean;
    stopSignal?: NodeJS.Signals;
    /** A quicker stop, for throwaway data. */
    throwawayStopSignal?: NodeJS.Signals;
  };
  authenticated: boolean;
  probes(settings: Settings): { health: ProbeSteps; ready?: ProbeSteps };
  url(instance: Instance<Settings>): string;
  exports(instance: Instance<Settings>): Record<string, string>;
  /** Readies data and configuration, and gives the server's command. An unfinished `dataDir` is already gone. */
  launch(instance: Instance<Settings>, tools: Tools): Promise<Command>;
  container(instance: Instance<Settings>): ContainerPlan;
  /** Runs at every start, once the server passes its health probe and before it counts as ready. */
  setUp?(instance: Instance<Settings>, tools: Tools, firstStart: boolean): Promise<void>;
  /**
   * For a container whose data was made under another login: logs in with that one, and sets the instance's own.
   * `launch` does the same for a server on this machine.
   */
  changeLogin?(
    instance: Instance<Settings>,
    connect: Connect,
    earlier: { user: string; password: string },
  ): Promise<void>;
  /** False spares a start the connections of `setUp`. `isFreshlyLaunched`: `launch` made the data just now. */
  needsSetUp?(settings: Settings, isFreshlyLaunched: boolean): boolean;
  /** For the `data-leak` check: store a marker in the server's data, and list the markers that it holds. */
  markers?: {
    store(instance: Instance<Settings>, connect: Connect, marker: string): Promise<void>;
    list(instance: Instance<Settings>, connect: Connect): Promise<string[]>;
  };
  ops?: Record<string, PresetOp<Settings>>;
}
