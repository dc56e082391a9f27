/// <reference lib="esnext.disposable" preserve="true" />
import type { RunRecord } from "../kernel/runs/records.js";
import type { CommandResult } from "./call.js";
import type { Row } from "./query.js";

export interface RunOptions {
  /** The words after `--`. */
  args?: string[];
  excludeServices?: string[];
}

/** A run's summary, with all that its units and the runtime printed. */
export interface RunResult extends RunRecord {
  output: string;
}

export interface QueryOptions {
  /** Default: the one PostgreSQL or MySQL service. */
  service?: string;
}

export interface SnapshotOptions {
  /** Default: every preset service that stores data, except external ones. */
  services?: string[];
}

/** A slot that one test worker has to itself. */
export interface TestSlot extends AsyncDisposable {
  readonly env: string;
  readonly slot: number;
  /** The project's files: the checkout, or the copy. */
  readonly root: string;
  /** The folder of the slot's own `events.ndjson`. */
  readonly registry: string;
  /** The services that are enabled and not excluded. */
  readonly services: readonly string[];
  readonly ports: Readonly<Record<string, number>>;
  /** The slot's variables, such as DATABASE_URL. With them set, any `nixfied` command acts on this slot. */
  readonly variables: Readonly<Record<string, string>>;
  /** False once the slot is disposed of or stopped from outside. */
  readonly isOpen: boolean;
  /** Returns the slot's port for a port key. Throws if the key is unknown. */
  port(key: string): number;
  /** Returns the service's URL, with credentials. For a server of your own, that is HTTP on its main port. */
  url(service: string): string;
  /**
   * Starts the services and what they need, and waits until they are ready. They stay up until the slot is disposed of.
   */
  start(...services: string[]): Promise<void>;
  stop(...services: string[]): Promise<void>;
  /** Deletes the services' data. A service that was up is restarted, empty. */
  reset(...services: string[]): Promise<void>;
  /** Saves the services' data, under the name `default` unless one is given. Their open connections end. */
  snapshot(name?: string, options?: SnapshotOptions): Promise<void>;
  /** Restores the data of a snapshot, which can be done any number of times. Open connections end. */
  rollback(name?: string, options?: SnapshotOptions): Promise<void>;
  /** Runs a task. A failed run is returned as a result; this throws only if the run cannot start. */
  runTask(id: string, options?: RunOptions): Promise<RunResult>;
  runWorkflow(id: string, options?: RunOptions): Promise<RunResult>;
  /** Runs any `nixfied` command in the slot, and returns its result whatever its exit code. */
  command(...args: string[]): Promise<CommandResult>;
  /** Runs SQL and returns the rows of the last statement. The service must be up. */
  query<Result = Row>(sql: string, values?: unknown[], options?: QueryOptions): Promise<Result[]>;
  /** Resets the service's connections, and refuses new ones. The server itself goes on. */
  cut(service: string): Promise<void>;
  /** Makes all that the service sends arrive this many milliseconds late. */
  delay(service: string, ms: number): Promise<void>;
  /** Freezes the service. Connections stay open, and get no answer. */
  pause(service: string): Promise<void>;
  /** Kills the service. It stays down until it is healed, whatever its restart policy. */
  crash(service: string): Promise<void>;
  /** Ends the faults of one service, or of all, and waits until they are ready. */
  heal(service?: string): Promise<void>;
  /** Returns the last lines of each service's log, leaving out empty logs. */
  logs(lines?: number): Promise<Record<string, string>>;
  /** Stops everything, deletes the data and frees the slot. Calling it again is harmless. `await using` calls it too. */
  dispose(): Promise<void>;
}
