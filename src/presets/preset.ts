import type { Socket } from "node:net";
import type { z } from "zod";
import type { DeclarationInput, Service } from "../model/types.js";

export type Zod = typeof z;
type ProbeSteps = NonNullable<NonNullable<NonNullable<DeclarationInput["services"]>[string]["probes"]>["health"]>;

/** Where a server answers, and how to log in. */
export interface Address {
  host: string;
  port: number;
  /** The slot's own password; empty where there is none. */
  password: string;
  /** An external source's URL. Its user, password and path override the settings. */
  url: string | null;
}

/** One service in one slot. */
export interface Instance<Settings> extends Address {
  name: string;
  settings: Settings;
  /** The password set on the server's account: `password`, or the slot's random one if that is empty. */
  secret: string;
  /** Set during a start: a random password that never changes, for the admin account that `setUp` logs in with. */
  adminSecret?: string;
  /** The `adminSecret` of the slot that the data was copied from, until the first start on that copy. */
  earlierAdminSecret?: string;
  /** Tells `launch` that the existing data may have a different user or password, which it must then update. */
  needsLogin?: boolean;
  /** In a private network, a usual port for the server to listen on besides `port`, so that no forwarding is needed. */
  secondPort?: number;
  /** Endpoint name to port; `port` is the main one. */
  ports: Record<string, number>;
  /** Every port of the slot, by key. */
  slotPorts: Record<string, number>;
  /** The service's private folder, for generated files. `reset` clears only `dataDir`. */
  dir: string;
  dataDir: string;
  projectRoot: string;
  /** True if someone else runs the server, so that only its main address is known. */
  isExternal: boolean;
  /** True if the data is deleted after the run, so that it need not survive a crash. */
  throwaway: boolean;
  /** The services that it needs, in order. */
  needs: (Address & { name: string; preset: string | null })[];
}

export interface Command {
  argv: string[];
  /** Added to the service's variables. Undefined removes one. */
  env?: Record<string, string | undefined>;
}

/** Opens a socket that is closed at the caller's time limit, or when the peer sends too much. */
export type Connect = (address: Pick<Address, "host" | "port">) => Promise<Socket>;

/** What a preset may do to the machine. The runtime supplies it. */
export interface Tools {
  connect: Connect;
  /** Finds a program in the source, or else on the machine. Exits 3 with the install command if neither has it. */
  program(...names: string[]): string;
  /** Runs a command and returns its output, or throws with it on failure. `asServer` uses the server's account. */
  run(command: Command, options?: { input?: string; asServer?: boolean; cwd?: string }): Promise<string>;
  /** Runs a command on the user's terminal or pipes, and returns its exit code. */
  attach(command: Command): Promise<number>;
  /** Runs a user's bash command in the project root, with the service's variables. */
  bash(command: string, what?: string): Promise<void>;
  /** Writes a file that only this user can read, and returns its path. */
  writePrivate(path: string, content: string): string;
  /** Fills `target` with a copy of a cached folder, which `build` makes once for each key. */
  fromTemplate(key: unknown, target: string, build: (folder: string) => Promise<void>): Promise<void>;
  /** Makes a folder that the server's account owns. */
  serverFolder(path: string): Promise<void>;
  /** A locale of this machine that knows Unicode's letters, or else `C`. */
  unicodeLocale(): string;
  /** Whether the process with this pid has the folder as its working directory. */
  worksIn(pid: number, folder: string): boolean;
  print(line: string): void;
}

/** The additional tools that a preset's ops get. */
export interface OpTools extends Tools {
  /** Runs work while no other backup or restore in the slot does. */
  exclusively<Result>(work: () => Promise<Result>): Promise<Result>;
  /**
   * Starts a second, empty server with these settings changed, and lets `load` fill it. Only if that succeeds is the
   * service restarted on the new data.
   */
  replaceData<Settings>(
    settings: Partial<Settings>,
    load: (empty: Instance<Settings>, tools: Tools) => Promise<void>,
  ): Promise<void>;
}

export interface ContainerPlan {
  /** Endpoint name to the port inside the container. */
  ports: Record<string, number>;
  env?: Command["env"];
  user?: string;
  entrypoint?: string[];
  command?: string[];
  /** The content of each file to put in the container, by its path there. */
  files?: Record<string, string>;
  /** True if only root may read `files`. */
  hasPrivateFiles?: boolean;
  /** The host folder to mount read-only at each path in the container. */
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
  /** True if the op changes the data by itself, so that it is refused for an external source. */
  writes?: boolean;
  /** True if a service may declare an op of the same name, which then replaces this one. */
  isReplaceable?: boolean;
  run(instance: Instance<Settings>, tools: OpTools, args: string[]): Promise<number>;
}

/** How `clone --from <url>` fills a service from any server of its kind. */
export interface Cloning<Settings> {
  /** The schemes that its URLs may have, such as `postgres`. */
  schemes: string[];
  exampleUrl(port: number): string;
  /** The variable of the caller that has the password, if the URL has none. */
  passwordVariable: string;
  /** Only reads the source, and writes only through `tools.replaceData`. `folder` is for temporary files. */
  copy(source: Address & { url: string }, instance: Instance<Settings>, tools: OpTools, folder: string): Promise<void>;
}

/**
 * A built-in kind of server: its settings, probes and exports, and how to start it on the machine or in a container.
 */
export interface Preset<Settings = unknown> {
  summary: string;
  /** Endpoint name to base port. The first is the main one. */
  endpoints: Record<string, number>;
  /** The endpoint that serves pages for a browser. */
  pageEndpoint?: string;
  /** The port that clients use by default, for an endpoint whose base port was moved away from another preset's. */
  usualPorts?: Record<string, number>;
  /** The default for `readyTimeoutSec`, for a server that is slow to start. */
  readyTimeoutSec?: number;
  /** The socket files that clients use in place of this usual port when their host is unset or `localhost`. */
  usualSockets?(port: number): string[];
  /** How clients are led to another socket file than the usual one: by variables, and by files in `folder`. */
  socketClients?(socket: string, folder: string): { variables: Record<string, string>; files: Record<string, string> };
  /** Whether `launch` makes this program listen on `secondPort` too. */
  takesSecondPort?(program: string): boolean;
  /** The default for `needs`. Services that the project does not declare are left out. */
  defaultNeeds?: string[];
  /** Builds the schema of the settings. zod is an argument, so that a run never has to load it. */
  settings(zod: Zod): z.ZodType<Settings>;
  /** Lists the port keys that the settings name, each with its key path, so that the compiler can check them. */
  portKeys?(settings: Settings): { path: (string | number)[]; key: string }[];
  /** Names a setting that has no default in this case, and that the service's variables do not replace. */
  missingSetting?(
    settings: Settings,
    service: Pick<Service, "env" | "passThroughEnv">,
  ): { setting: string; message: string } | undefined;
  server: {
    /** Names of the server's program, in order of preference. */
    names: string[];
    /** Folders off PATH where distributions keep the program. One `*` may stand for a version; the newest wins. */
    folders?: string[];
    install: string;
    /** Lists the conda-forge packages to install. The first is the server itself, to which `version` applies. */
    conda?(settings: Settings): string[];
    /**
     * Gives a text whose first dotted number is the program's version. `print` runs a program of the same installation.
     * The default prints `--version`.
     */
    versionText?(program: string, print: (name: string, ...args: string[]) => string): string;
    /** Matches the variables that configure the server's image. These are not passed on from the project-wide `env`. */
    imageVariables?: RegExp;
    /** Output which shows that the server will never be ready, though it keeps running. */
    fatalOutput?: RegExp;
    /** Lists files that the server leaves outside its folder. They are removed once it has exited. */
    strayFiles?(ports: Record<string, number>): string[];
    /** The server's attribute in nixpkgs, if it has one. */
    nixPackage: string | null;
    /** The attribute of each release series, where nixpkgs has several. The oldest comes first. */
    nixVersions?: Record<string, string>;
    /** The npm package that users install, the platform package with the binaries, and the folder in it. */
    embedded?: { install: string; binaries: string; bin: string; symlinkList?: string };
    refusesRoot?: boolean;
    /**
     * True if the server runs in its installation folder, so that its working folder does not show where its data is.
     */
    worksInInstallation?: boolean;
    stopSignal?: NodeJS.Signals;
    /** A signal that stops the server faster, used when its data is throwaway. */
    throwawayStopSignal?: NodeJS.Signals;
  };
  authenticated: boolean;
  /** True if `setUp` creates the declared login. It then runs as soon as the port is open, and gets `adminSecret`. */
  setsLogin?: boolean;
  probes(settings: Settings): { health: ProbeSteps; ready?: ProbeSteps };
  /**
   * Implements the probe of kind `preset`: it logs in at the main endpoint and makes a request, as a client would.
   * Returns a short description of the answer.
   */
  check?(instance: Instance<Settings>, connect: Connect): Promise<string>;
  url(instance: Instance<Settings>): string;
  exports(instance: Instance<Settings>): Record<string, string>;
  /**
   * Prepares the data and configuration, and returns the server's command. A half-made `dataDir` is removed beforehand.
   */
  launch(instance: Instance<Settings>, tools: Tools): Promise<Command>;
  container(instance: Instance<Settings>): ContainerPlan | Promise<ContainerPlan>;
  /**
   * Returns advice for the user if the server exited during its start, and its log shows that it cannot open its data.
   */
  adviseOnExit?(instance: Instance<Settings>, log: string): string[] | undefined;
  /** Runs at every start, once the server passes its health probe and before it counts as ready. */
  setUp?(instance: Instance<Settings>, tools: Tools, firstStart: boolean): Promise<void>;
  /**
   * Logs in to a container with the earlier login of its data, and sets the instance's login. For a server on this
   * machine, `launch` does this.
   */
  changeLogin?(
    instance: Instance<Settings>,
    connect: Connect,
    earlier: { user: string; password: string },
  ): Promise<void>;
  /** Runs before the server is stopped for a copy of its data, to make it save data that it keeps only in memory. */
  beforeCopy?(instance: Instance<Settings>, connect: Connect): Promise<void>;
  /** Runs before a test crashes the server. With throwaway data it skips writes that a real one would have made. */
  beforeCrash?(instance: Instance<Settings>, connect: Connect): Promise<void>;
  /** Says why its clients would get past a proxy, if they would. */
  whyNoProxy?(settings: Settings): string | undefined;
  /** Returns false to skip `setUp` and its connections. `isFreshlyLaunched` means that `launch` just made the data. */
  needsSetUp?(settings: Settings, isFreshlyLaunched: boolean): boolean;
  /** True if the server keeps data. It then has snapshots, and may have a `prepare`. */
  holdsData?: true;
  /** For the `data-leak` check: store a marker in the server's data, and list the markers that it holds. */
  markers?: {
    /** True if the project could notice a marker, such as a mail in its mailbox. It is then stored after the units. */
    isVisible?: boolean;
    store(instance: Instance<Settings>, connect: Connect, marker: string): Promise<void>;
    list(instance: Instance<Settings>, connect: Connect): Promise<string[]>;
  };
  ops?: Record<string, PresetOp<Settings>>;
  clone?: Cloning<Settings>;
}

/** The port on which clients expect one of a preset's endpoints. */
export const usualPortOf = (preset: Pick<Preset, "endpoints" | "usualPorts">, endpoint: string): number =>
  preset.usualPorts?.[endpoint] ?? (preset.endpoints[endpoint] as number);
