import { appendFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { makePrivateFolder } from "../../host/files.js";
import { ownIdentity } from "../../host/processes/process-table.js";
import type { EventBody, RunStarted, TimedEvent } from "../../kernel/runs/events.js";
import type { Lack } from "../../kernel/runs/failure-hints.js";
import type { Plan } from "../../kernel/runs/plan.js";
import { applyEvent, openRun, type RunFold } from "../../kernel/runs/records.js";
import { asUserError, type UserError } from "../../model/errors.js";
import type { Level, RunObserver } from "../observer.js";
import type { QueuePlace } from "../queue/place.js";
import { RegistryWriter, stamped } from "../registry/writer.js";
import type { Session } from "../sessions/session.js";
import type { LiveEntry } from "../state/live.js";
import type { StopControl } from "../stop-control.js";
import { lacksOf } from "../workspace/lacking.js";
import type { Workspace } from "../workspace/workspace.js";
import type { PendingRun } from "./pending-run.js";
import { findRunFolder, makeRunFolder, RUN_FILES } from "./run-folders.js";

/** How a cell of `test-isolation` coordinates with the other cells, which run in the same process. */
export interface SiblingCells {
  /** Waits for `ready`, and then until the cells may start the units that require the service. */
  awaitService(name: string, ready: Promise<void>): Promise<void>;
  /** Gives a warning that holds for all cells to the user, once. A cell's other messages go only to its log. */
  warn(message: string): void;
}

export interface RunControls {
  observer: RunObserver;
  stop: StopControl;
  siblings?: SiblingCells;
  /** Who holds the services that the run starts, if they are to outlive it. */
  serviceHolder?: LiveEntry;
  /** Gives the run the id under which it is known already. */
  pending?: PendingRun;
  /** The place in the queue of heavy runs, if the run was admitted before it began. */
  place?: QueuePlace;
}

/** A run from its first event to its last. Everything that happens to it goes through `record`. */
export class ActiveRun {
  readonly id: string;
  readonly workspace: Workspace;
  readonly session: Session;
  readonly plan: Plan;
  readonly observer: RunObserver;
  readonly stop: StopControl;
  readonly siblings: SiblingCells | undefined;
  readonly serviceHolder: LiveEntry | undefined;
  readonly place: QueuePlace | undefined;
  readonly folder: string;
  readonly artifactsDir: string;
  readonly fold: RunFold;
  /** The name of the unit that each owner tag belongs to. */
  readonly unitOfTag = new Map<string, string>();
  /** Work for when the run's processes are gone, such as closing the pipes that they held. */
  readonly afterProcesses: (() => void | Promise<void>)[] = [];
  /** The exit code of the first error that was not a unit's failure, such as a full disk. */
  faultCode: number | undefined;
  private readonly registry: RegistryWriter;
  private readonly said = new Set<string>();
  private knownLacks: Lack[] | undefined;
  private readonly unwritten: TimedEvent[] = [];

  constructor(
    workspace: Workspace,
    session: Session,
    plan: Plan,
    { observer, stop, siblings, serviceHolder, pending, place }: RunControls,
  ) {
    const { context, settings, assets } = workspace;
    this.id = session.entry.id;
    this.workspace = workspace;
    this.session = session;
    this.plan = plan;
    this.observer = observer;
    this.stop = stop;
    this.siblings = siblings;
    this.serviceHolder = serviceHolder;
    this.place = place;
    this.folder = (pending && findRunFolder(context, this.id)) ?? makeRunFolder(context, this.id);
    this.artifactsDir = settings.CI_ARTIFACTS_DIR ? makePrivateFolder(resolve(settings.CI_ARTIFACTS_DIR)) : this.folder;
    this.registry = new RegistryWriter(context.registryDir);
    const started = stamped({
      type: "run.started",
      runId: this.id,
      target: plan.target.id,
      env: context.env,
      slot: context.slot,
      network: context.network,
      stateHash: assets.stateHash,
      excludedServices: context.excluded,
      ephemeralRoot: context.ephemeralRoot,
      ...(context.ephemeralRoot !== null && context.root === context.checkout && { inPlace: true }),
      process: ownIdentity(),
      folder: this.folder,
      shard: plan.shard,
      units: plan.units.map(({ name, taskId, phase, needs }) => ({ name, taskId, phase, needs })),
    }) as RunStarted & TimedEvent;
    this.registry.append([started]);
    this.fold = openRun(started);
    observer.planned?.(plan);
    observer.event(started, this.fold.record);
  }

  /** If the registry cannot be written, the run fails, but it still cleans up. */
  private writeEvents(): void {
    try {
      this.registry.append(this.unwritten.splice(0));
    } catch (error) {
      this.fault(error);
    }
  }

  /** Records events. Cached units end in quick succession, so their events are written together. */
  record(bodies: EventBody[]): void {
    const events = bodies.map(stamped);
    const isFirst = this.unwritten.length === 0;
    for (const event of events) this.unwritten.push(event);
    if (!events.every((event) => event.type === "unit.ended" && event.cached)) this.writeEvents();
    else if (isFirst && events.length > 0) setImmediate(() => this.writeEvents());
    for (const event of events) {
      applyEvent(this.fold, event);
      this.observer.event(event, this.fold.record);
    }
  }

  sayOnce(level: Level, message: string): void {
    if (!this.said.has(message)) this.observer.note(level, message);
    this.said.add(message);
  }

  /** What the checkout lacks, for the hints after a failure. It is looked for once, however many units fail. */
  lacks(): Lack[] {
    const { context, assets } = this.workspace;
    try {
      return (this.knownLacks ??= lacksOf(context.checkout, assets.model));
    } catch {
      // A hint is not worth a second failure.
      return (this.knownLacks = []);
    }
  }

  noteLeftover(pid: number, name: string, ownerTag: string | undefined): void {
    const unit = this.unitOfTag.get(ownerTag ?? "") ?? "the run";
    this.observer.note(
      "WARN",
      `${unit} left pid ${pid} (${name}) running; it was stopped. To keep it, set leavesDaemons.`,
    );
  }

  /** Reports an error once, and leaves the run's exit code to its units. */
  reportError(error: UserError): void {
    const message = error.lines.join("\n");
    if (this.said.has(message)) return;
    this.observer.failed?.(error);
    this.sayOnce("ERROR", message);
    try {
      appendFileSync(join(this.folder, RUN_FILES.errors), `${message}\n`, { mode: 0o600 });
    } catch {
      // The error may be that the disk is full, and it has been shown.
    }
  }

  /** Reports an error, and makes its exit code the run's. */
  fault(cause: unknown): void {
    const error = asUserError(cause);
    this.reportError(error);
    this.faultCode ??= error.exitCode;
  }
}
