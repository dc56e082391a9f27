import { existsSync } from "node:fs";
import { asNixfiedError, NixfiedError } from "../api/error.js";
import { delayOf, type Fault } from "../kernel/services/faults.js";
import { codedError, type ErrorCode } from "../model/errors.js";
import { unknownName } from "../model/names.js";
import { CONTEXT_VARIABLE, type ServiceAddress, type SlotDescription } from "../model/slot-description.js";
import { Call, exitError, type CommandResult, type Launcher } from "./call.js";
import type { Driver } from "./driver.js";
import { isDatabase, queryAt, type Row } from "./query.js";
import type { SlotHolder } from "./slot-holder.js";
import { Snapshots } from "./snapshots.js";
import type { QueryOptions, RunOptions, RunResult, SnapshotOptions, TestSlot } from "./test-slot.js";

function entryOf<Value>(kind: string, name: string, known: Record<string, Value>): Value {
  if (Object.hasOwn(known, name)) return known[name] as Value;
  const code: ErrorCode = kind === "service" ? "unknown-service" : "usage";
  throw asNixfiedError(codedError(code, unknownName(kind, name, Object.keys(known))));
}

/** Implements `TestSlot` by calls inside the slot, so that each method does just what the command does. */
export class SlotClient implements TestSlot {
  readonly env: string;
  readonly slot: number;
  readonly root: string;
  readonly registry: string;
  readonly services: string[];
  readonly ports: Record<string, number>;
  readonly variables: Record<string, string>;
  /** All that `open-slot` said of the slot. */
  readonly description: SlotDescription;
  readonly #addresses: Record<string, ServiceAddress>;
  readonly #launcher: Launcher;
  readonly #close: () => Promise<void>;
  readonly #chooseDriver: () => Driver;
  readonly #snapshots = new Snapshots();
  #closing: Promise<void> | undefined;
  #mayHaveFaults = false;

  constructor({ description, close }: SlotHolder, launcher: Launcher, chooseDriver: () => Driver) {
    this.env = description.env;
    this.slot = description.slot;
    this.root = description.root;
    this.registry = description.registry;
    this.services = Object.keys(description.services);
    this.ports = description.ports;
    this.variables = description.variables;
    this.description = description;
    this.#addresses = description.services;
    this.#launcher = launcher;
    this.#close = close;
    this.#chooseDriver = chooseDriver;
  }

  port(key: string): number {
    return entryOf("port key", key, this.ports);
  }

  url(service: string): string {
    const { url } = entryOf("service", service, this.#addresses);
    if (url === null) throw new NixfiedError(`service "${service}" has no port, and so no URL`, 2);
    return url;
  }

  /** The HTTP address of a service's pages, which for a server such as Mailpit is not its main URL. */
  pageUrl(service: string): string {
    const { endpoints, pageEndpoint } = entryOf("service", service, this.#addresses);
    const port = endpoints?.[pageEndpoint ?? ""]?.port;
    return port === undefined ? this.url(service) : `http://127.0.0.1:${port}`;
  }

  get isOpen(): boolean {
    return this.#closing === undefined && existsSync(this.variables[CONTEXT_VARIABLE] as string);
  }

  /** Once the slot is closed, a command would act on the user's own data, and its ports may belong to someone else. */
  #refuseIfClosed(): void {
    if (!this.isOpen) throw asNixfiedError(codedError("slot-closed", `slot ${this.slot} (${this.env}) is closed`));
  }

  async command(...args: string[]): Promise<CommandResult> {
    this.#refuseIfClosed();
    this.#mayHaveFaults ||= args.some((word) => word.endsWith("fault"));
    return new Call(this.#launcher, args).finish();
  }

  #driver(): Driver {
    this.#refuseIfClosed();
    return this.#chooseDriver();
  }

  async #operate(op: "start" | "stop" | "reset", services: string[]): Promise<void> {
    const results = await Promise.allSettled(services.map((name) => this.#driver().operate(name, op)));
    for (const result of results) if (result.status === "rejected") throw result.reason;
  }

  start(...services: string[]): Promise<void> {
    return this.#operate("start", services);
  }

  stop(...services: string[]): Promise<void> {
    return this.#operate("stop", services);
  }

  reset(...services: string[]): Promise<void> {
    return this.#operate("reset", services);
  }

  async #disturb(service: string, fault: Fault, more: unknown[] = []): Promise<void> {
    if (typeof service !== "string" || more.length > 0)
      throw new NixfiedError(`${fault.kind} takes the name of one service: ${this.services.join(", ")}`, 2);
    entryOf("service", service, this.#addresses);
    this.#mayHaveFaults = true;
    await this.#driver().fault(fault, service);
  }

  cut(service: string, ...more: never[]): Promise<void> {
    return this.#disturb(service, { kind: "cut" }, more);
  }

  async delay(service: string, ms: number): Promise<void> {
    try {
      await this.#disturb(service, delayOf(ms));
    } catch (error) {
      throw asNixfiedError(error);
    }
  }

  pause(service: string, ...more: never[]): Promise<void> {
    return this.#disturb(service, { kind: "pause" }, more);
  }

  crash(service: string, ...more: never[]): Promise<void> {
    return this.#disturb(service, { kind: "crash" }, more);
  }

  async heal(service?: string): Promise<void> {
    await this.#driver().fault({ kind: "heal" }, service);
    if (service === undefined) this.#mayHaveFaults = false;
  }

  /** Puts the proxy in front of a service now, so that a later fault need not restart it. */
  prepareFaults(service: string): Promise<void> {
    return this.#disturb(service, { kind: "prepare" });
  }

  /** For the end of each test. It costs nothing if the test asked for no fault. */
  async undoFaults(): Promise<void> {
    if (this.#mayHaveFaults && this.isOpen) await this.heal();
  }

  async #withData(op: "take" | "rollBack", name = "default", { services }: SnapshotOptions = {}): Promise<void> {
    this.#refuseIfClosed();
    const chosen = services ?? this.services.filter((service) => this.#addresses[service]?.holdsData);
    if (chosen.length === 0) throw new NixfiedError("the slot has no preset that holds data", 2);
    // A paused server would never answer.
    if (this.#mayHaveFaults) await Promise.all(chosen.map((service) => this.heal(service)));
    // An external server gets no URL here, so that no database copies are ever made in it.
    const urls = chosen
      .map((service) => entryOf("service", service, this.#addresses))
      .map(({ url, holdsData }) => (holdsData ? url : null));
    const results = await Promise.allSettled(
      chosen.map((service, at) => this.#snapshots[op](this.#driver(), service, urls[at] ?? null, name)),
    );
    for (const result of results) if (result.status === "rejected") throw result.reason;
  }

  snapshot(name?: string, options?: SnapshotOptions): Promise<void> {
    return this.#withData("take", name, options);
  }

  rollback(name?: string, options?: SnapshotOptions): Promise<void> {
    return this.#withData("rollBack", name, options);
  }

  async runTask(id: string, options: RunOptions = {}): Promise<RunResult> {
    return this.#driver().run({ kind: "task", id }, options);
  }

  async runWorkflow(id: string, options: RunOptions = {}): Promise<RunResult> {
    return this.#driver().run({ kind: "workflow", id }, options);
  }

  /** Runs a task that must pass. Its services are started first, so that they stay up after its run ends. */
  async prepare(task: string): Promise<void> {
    await this.start(...(await this.#driver().servicesOf(task)));
    const { exitCode, output } = await this.runTask(task);
    if (exitCode !== 0) throw exitError(`nixfied run-task ${task}`, { exitCode: exitCode ?? 1, printed: output });
  }

  #onlyDatabase(): string {
    const databases = this.services.filter((name) => isDatabase(this.#addresses[name]?.url ?? null));
    if (databases.length === 1) return databases[0] as string;
    const found = databases.length === 0 ? "no database" : `the databases ${databases.join(", ")}; name one`;
    throw new NixfiedError(`the slot has ${found}`, 2);
  }

  async query<Result = Row>(sql: string, values: unknown[] = [], options: QueryOptions = {}): Promise<Result[]> {
    this.#refuseIfClosed();
    const service = options.service ?? this.#onlyDatabase();
    return (await queryAt(service, this.url(service), sql, values)) as Result[];
  }

  async logs(lines = 100): Promise<Record<string, string>> {
    const tails = await Promise.all(this.services.map(async (name) => [name, await this.#driver().log(name, lines)]));
    return Object.fromEntries(tails.filter(([, text]) => text !== ""));
  }

  dispose(): Promise<void> {
    return (this.#closing ??= this.#close());
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.dispose();
  }
}
