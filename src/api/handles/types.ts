// The public interfaces of `nixfied/api`. Each call reads the declaration and `.env` anew, as a command does.
import type { RunRecord } from "../../kernel/runs/records.js";
import type { SlotDescription } from "../../model/slot-description.js";
import type {
  CheckoutDescription,
  CheckoutOverview,
  FinishedRun,
  FocusedCheckout,
  LogChunk,
  Message,
  ProbeResult,
  ProjectDescription,
  RunPlan,
  ServiceStatus,
  ServicesUp,
  ServiceUrl,
  SetupResult,
  SlotEvent,
  SnapshotDescription,
  Stopped,
} from "../data.js";

export interface Abortable {
  signal?: AbortSignal;
}

export interface ProjectOptions {
  /** An absolute path. The project is the nearest one at or above it. */
  cwd: string;
  /** The variables that a command would get from its shell. Pass `process.env` to use your own. */
  env: Record<string, string | undefined>;
  /** A declaration or its folder, in place of the nearest one. */
  project?: string;
  /** Receives the lines that a command would print about its own work, such as warnings. */
  onMessage?(message: Message): void;
}

export interface ProjectHandle {
  describe(): Promise<ProjectDescription>;
  checkouts(): Promise<CheckoutDescription[]>;
  /** Lists the project's checkouts, or with `all` every project's, with the state and URL of each service. */
  ps(options?: { all?: boolean }): Promise<CheckoutOverview[]>;
  /** Stops this checkout's runs and services, or with `all` those of all the project's checkouts. The data stays. */
  down(options?: { all?: boolean; timeoutSec?: number }): Promise<Stopped>;
  /** Gives the plain usual ports to a checkout, by its name, path or branch. The default is this one. */
  focus(checkout?: string): Promise<FocusedCheckout>;
  clearFocus(): Promise<void>;
  /** The runs of this checkout, whoever started them. The beginning of a run's id will do for the id. */
  readonly runs: RunHistory;
  /** Opens the slot that a command would use, or the one that is asked for. */
  slot(choice?: SlotChoice): Promise<SlotHandle>;
}

export interface RunHistory {
  /** Lists the latest runs, the newest first. The default limit is 20. */
  list(options?: { limit?: number }): Promise<RunRecord[]>;
  get(runId: string): Promise<RunRecord>;
  /** Reads the output of a run's units. With `follow`, it goes on until they have all ended. */
  logs(runId: string, options?: Abortable & { unit?: string; follow?: boolean }): AsyncIterable<LogChunk>;
  /** Stops a run and waits for its end. Returns false if it was not running. */
  stop(runId: string, options?: { timeoutSec?: number }): Promise<boolean>;
}

export interface SlotChoice {
  /** Default: PROJECT_ENV, or else the project's own default. */
  env?: string;
  /** Default: NIX_ENV, or else the project's own default. */
  slot?: number | "auto";
  excludeServices?: string[];
}

export interface PlanOptions {
  /** Chooses among the workflows of a command, as `--mode` does. */
  mode?: string;
  /** The words after `--`. */
  args?: string[];
  /** Runs only these units of a workflow, and what they need. */
  only?: string[];
  /** Runs one share of a workflow, as `--shard` does: "2/3", "auto" or "auto/3". */
  shard?: string;
  /** The file of an earlier summary, by whose times the shards are balanced. */
  shardTimes?: string;
  ephemeral?: boolean;
  freshData?: boolean;
}

export interface SlotRunOptions extends PlanOptions, Abortable {
  /** Runs the units that the cache has a result for, too. */
  force?: boolean;
  /** Receives the run's id as soon as it has one, so that its logs can be followed. */
  onStart?(runId: string): void;
}

export interface UpOptions extends Abortable {
  /** These services, and those that they need. Default: all. */
  services?: string[];
}

export interface SlotHandle {
  describe(): Promise<SlotDescription>;
  /** Makes the checkout ready, as `run` does by itself when that is due. `force` repeats the tasks that have passed. */
  setup(options?: Abortable & { force?: boolean; dryRun?: boolean }): Promise<SetupResult>;
  /** Says what `run` would do, and changes nothing. */
  plan(target: string, options?: PlanOptions): Promise<RunPlan>;
  /**
   * Runs a task or a workflow by its id, or a command such as `ci`. A run that fails or is aborted is a result; this
   * throws only if the run cannot start.
   */
  run(target: string, options?: SlotRunOptions): Promise<FinishedRun>;
  /** Follows what happens in the slot from now on, whoever causes it, until the signal aborts. */
  events(options?: Abortable): AsyncIterable<SlotEvent>;
  /** Starts the services, and returns once they are ready. They stay up after this process ends, and `watch` applies. */
  up(options?: UpOptions): Promise<ServicesUp>;
  /** Gives the address at which a browser finds a service, by default the application. */
  url(service?: string): Promise<ServiceUrl>;
  service(name: string): ServiceHandle;
}

export interface SourceOptions extends Abortable {
  /** The key of one of the service's sources. */
  source?: string;
}

export interface ServiceHandle {
  status(): Promise<ServiceStatus>;
  /** Starts the service and what it needs, and waits until it is ready. It stays up after this process ends. */
  start(options?: SourceOptions): Promise<ServiceStatus>;
  /** Stops the services that need this one, and then this one. */
  stop(): Promise<ServiceStatus>;
  restart(options?: SourceOptions): Promise<ServiceStatus>;
  /** Deletes the service's data. A service that was up is restarted, empty. */
  reset(options?: Abortable): Promise<ServiceStatus>;
  /**
   * Runs the service with these open descriptors as its input, output and errors, until it exits or the signal aborts.
   * It counts as up meanwhile, and afterwards is as it was before. The result is its exit code.
   */
  run(options: Abortable & { stdio: [number, number, number] }): Promise<number>;
  /** Probes the service once. */
  health(options?: { source?: string }): Promise<ProbeResult>;
  /** Waits until the service is ready, but does not start it. */
  ready(options?: SourceOptions & { timeoutSec?: number }): Promise<ProbeResult>;
  /** Saves the service's data, under the name `default` unless one is given. */
  snapshot(name?: string, options?: Abortable): Promise<SnapshotDescription>;
  rollback(name?: string, options?: Abortable): Promise<SnapshotDescription>;
  /** Lists the snapshots, the newest first. */
  snapshots(): Promise<SnapshotDescription[]>;
  /** Reads the log, or its last `lines`. With `follow`, it goes on until the signal aborts. */
  logs(options?: Abortable & { lines?: number; follow?: boolean }): AsyncIterable<string>;
}
