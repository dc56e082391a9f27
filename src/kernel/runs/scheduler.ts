import type { Phase } from "../../model/assets.js";
import type { UnitOutcome, UnitReason } from "./events.js";
import type { Plan, PlannedUnit } from "./plan.js";

export type Input =
  /** The first input, unless the run is stopped before it begins. */
  | { type: "begin" }
  | { type: "attempt-ended"; unit: string; exitCode: number | null; timedOut: boolean }
  | { type: "pause-ended"; unit: string }
  | { type: "looked-up"; unit: string; isHit: boolean }
  | { type: "service-ready" | "service-failed"; service: string }
  /** A task stopped the service on purpose. No unit fails, and the next unit that requires it starts it again. */
  | { type: "service-stopped"; service: string }
  /** The run's turn in the queue of heavy runs has come. */
  | { type: "admitted" }
  | { type: "stop" };

export type Action =
  | { type: "start-service"; service: string }
  /** The runtime must look the unit up in the cache, and answer with `looked-up`. */
  | { type: "look-up"; unit: PlannedUnit }
  /** The answer is no longer wanted. The runtime may cut the look-up short, and must still send `looked-up`. */
  | { type: "abort-look-up"; unit: PlannedUnit }
  | { type: "start-attempt"; unit: PlannedUnit; attempt: number }
  | { type: "pause"; unit: PlannedUnit; seconds: number; exitCode: number | null }
  /** The runtime must stop the unit's processes, and send `attempt-ended` once they are gone. */
  | { type: "abort"; unit: PlannedUnit }
  | { type: "end-unit"; unit: PlannedUnit; outcome: UnitOutcome }
  /** The runtime must answer `join-queue` with `admitted`. */
  | { type: "join-queue" | "leave-queue" }
  | { type: "finish" };

type UnitState =
  | { is: "waiting" }
  | { is: "looking-up" }
  | { is: "running"; attempt: number }
  | { is: "pausing"; attempt: number }
  | { is: "aborting"; outcome: UnitOutcome }
  | { is: "ended" };

interface Entry {
  unit: PlannedUnit;
  position: number;
  state: UnitState;
  /** Undefined if the unit does not use the cache. A cacheable unit's services start only after a miss. */
  cache: "unknown" | "missed" | undefined;
  /** The number of units in its `needs` and `after` that have not ended yet. */
  open: number;
  followers: { entry: Entry; needsSuccess: boolean }[];
}

type ScheduledPlan = Pick<Plan, "units" | "workers" | "failFast" | "startAfter">;

/** How a run takes part in the queue of heavy runs. It keeps its place until the last heavy unit has ended. */
export interface Queueing {
  heavy: ReadonlySet<string>;
  /** True if the run was admitted before it began. */
  isAdmitted?: boolean;
  /** Such services are not started before the run is admitted, so that it holds none while it waits. */
  hasFreshServices?: boolean;
}

const PHASES: Phase[] = ["pre", "main", "post"];
const unrun = (status: UnitOutcome["status"], reason: UnitReason): UnitOutcome => ({ status, reason, exitCode: null });

/** Decides what a run does next. It has no clock and no side effects: each input returns the actions to carry out. */
export class Scheduler {
  private readonly plan: ScheduledPlan;
  /** For each service, the tasks in its `after` that have not passed yet. */
  private readonly awaitedTasks: Map<string, Set<string>>;
  private readonly failedTasks = new Set<string>();
  private readonly entries = new Map<string, Entry>();
  private readonly unended: Record<Phase, number> = { pre: 0, main: 0, post: 0 };
  private readonly services = new Map<string, "starting" | "ready">();
  private readonly heldLocks = new Set<string>();
  /**
   * The units of this phase that wait only for a worker, a lock or a service. They are in reverse serial order, so that
   * removing the next one is cheap.
   */
  private ready: Entry[] = [];
  private actions: Action[] = [];
  private phaseIndex = -1;
  private busyWorkers = 0;
  private stopRequests = 0;
  private readonly unendedHeavy: Set<string>;
  private readonly hasFreshServices: boolean;
  private place: "none" | "asked" | "held";

  /** `cacheable` names the units to look up before they run. */
  constructor(plan: ScheduledPlan, cacheable: ReadonlySet<string> = new Set(), queueing?: Queueing) {
    this.plan = plan;
    this.unendedHeavy = new Set(queueing?.heavy);
    this.hasFreshServices = queueing?.hasFreshServices ?? false;
    this.place = queueing?.isAdmitted ? "held" : "none";
    this.awaitedTasks = new Map(Object.entries(plan.startAfter ?? {}).map(([name, ids]) => [name, new Set(ids)]));
    for (const [position, unit] of plan.units.entries()) {
      const entry: Entry = {
        unit,
        position,
        state: { is: "waiting" },
        cache: cacheable.has(unit.name) ? "unknown" : undefined,
        open: unit.needs.length + unit.after.length,
        followers: [],
      };
      for (const name of unit.needs) this.entry(name).followers.push({ entry, needsSuccess: true });
      for (const name of unit.after) this.entry(name).followers.push({ entry, needsSuccess: false });
      this.entries.set(unit.name, entry);
      this.unended[unit.phase]++;
    }
  }

  step(input: Input): Action[] {
    this.actions = [];
    if (this.phaseIndex === PHASES.length) return [];
    if (this.phaseIndex < 0) this.skipPlanned();
    this.take(input);
    this.advancePhase();
    this.dispatch();
    return this.actions;
  }

  private entry(name: string): Entry {
    return this.entries.get(name) as Entry;
  }

  private inPhases(...phases: (Phase | undefined)[]): Entry[] {
    return [...this.entries.values()].filter(({ unit, state }) => state.is !== "ended" && phases.includes(unit.phase));
  }

  private skipPlanned(): void {
    for (const entry of this.entries.values()) {
      if (entry.unit.skip !== null) this.close(entry, unrun("skipped", entry.unit.skip));
    }
  }

  private take(input: Input): void {
    switch (input.type) {
      case "begin":
        return;
      case "attempt-ended":
        return this.judgeAttempt(this.entry(input.unit), input.exitCode, input.timedOut);
      case "looked-up":
        return this.takeLookUp(this.entry(input.unit), input.isHit);
      case "pause-ended": {
        const entry = this.entry(input.unit);
        if (entry.state.is === "pausing") this.attempt(entry, entry.state.attempt + 1);
        return;
      }
      case "admitted":
        if (this.place === "asked") this.place = "held";
        return this.inPhases(PHASES[this.phaseIndex]).forEach((entry) => this.requestServices(entry));
      case "service-ready":
        return void this.services.set(input.service, "ready");
      case "service-stopped":
        return void this.services.delete(input.service);
      case "service-failed":
        return this.loseService(input.service);
      case "stop": {
        // The first stop lets the post-run tasks run. Only a further stop, while they are running, cancels them.
        const insists = ++this.stopRequests > 1 && PHASES[this.phaseIndex] === "post";
        return this.cancel(insists ? this.inPhases("post") : this.inPhases("pre", "main"), "stopped");
      }
    }
  }

  private judgeAttempt(entry: Entry, exitCode: number | null, timedOut: boolean): void {
    const { unit, state } = entry;
    if (state.is === "aborting") return this.close(entry, state.outcome);
    if (state.is !== "running") return;
    if (exitCode === 0 && !timedOut) return this.pass(entry);
    if (state.attempt >= unit.maxAttempts) {
      return this.fail([entry], { status: "failed", reason: timedOut ? "timeout" : null, exitCode });
    }
    const seconds = unit.retryBackoffSec[state.attempt - 1] ?? unit.retryBackoffSec.at(-1) ?? 0;
    entry.state = { is: "pausing", attempt: state.attempt };
    this.actions.push({ type: "pause", unit, seconds, exitCode });
  }

  private takeLookUp(entry: Entry, isHit: boolean): void {
    if (entry.state.is === "aborting") return this.close(entry, entry.state.outcome);
    if (entry.state.is !== "looking-up") return;
    if (isHit) return this.pass(entry);
    this.vacate(entry);
    [entry.state, entry.cache] = [{ is: "waiting" }, "missed"];
    this.makeReady(entry);
    this.requestServices(entry);
  }

  private pass(entry: Entry): void {
    const cached = entry.cache && { cached: entry.cache === "unknown" };
    this.close(entry, { status: "passed", reason: null, exitCode: 0, ...cached });
    const freed = [...this.awaitedTasks.values()].filter((ids) => ids.delete(entry.unit.taskId) && ids.size === 0);
    if (freed.length > 0) for (const other of this.inPhases(PHASES[this.phaseIndex])) this.requestServices(other);
  }

  /** Skips each post-run task whose service can never start, because a task in the service's `after` did not pass. */
  private skipWithoutService(): void {
    const entries = this.inPhases("post");
    const isPast = (id: string): boolean => !entries.some(({ unit }) => unit.taskId === id);
    for (const entry of entries) {
      const missed = entry.unit.services.flatMap((name) => [...(this.awaitedTasks.get(name) ?? [])]).filter(isPast);
      if (missed.length === 0 || entry.state.is !== "waiting") continue;
      const hasFailed = missed.some((id) => this.failedTasks.has(id));
      this.skipDependents(entry);
      this.close(entry, unrun("skipped", hasFailed ? "dependency-failed" : "dependency-skipped"));
    }
  }

  private loseService(service: string): void {
    this.services.delete(service);
    const users = this.inPhases(PHASES[this.phaseIndex]).filter(
      ({ unit, cache }) => cache !== "unknown" && unit.services.includes(service),
    );
    this.fail(users, unrun("failed", "service-failed"));
  }

  /** Fails these units. They must be in dependency order, so that one which needs another is skipped, not failed. */
  private fail(entries: Entry[], outcome: UnitOutcome): void {
    const failedPhases = new Set<Phase>();
    for (const entry of entries) {
      if (entry.state.is === "ended" || entry.state.is === "aborting") continue;
      failedPhases.add(entry.unit.phase);
      this.failedTasks.add(entry.unit.taskId);
      this.skipDependents(entry);
      if (outcome.reason === "service-failed") this.interrupt(entry, outcome);
      else this.close(entry, outcome);
    }
    if (failedPhases.has("pre")) {
      for (const entry of this.inPhases("pre", "main")) {
        if (entry.state.is === "waiting") this.close(entry, unrun("skipped", "dependency-failed"));
      }
    } else if (failedPhases.has("main") && this.plan.failFast) {
      this.cancel(this.inPhases("main"), "fail-fast");
    }
  }

  private skipDependents(failed: Entry): void {
    const doomed = [failed];
    for (const { followers } of doomed) {
      for (const { entry, needsSuccess } of followers) {
        if (!needsSuccess || entry.state.is !== "waiting") continue;
        this.close(entry, unrun("skipped", "dependency-failed"));
        doomed.push(entry);
      }
    }
  }

  private cancel(entries: Entry[], reason: UnitReason): void {
    for (const entry of entries) this.interrupt(entry, unrun("canceled", reason));
  }

  private interrupt(entry: Entry, outcome: UnitOutcome): void {
    if (entry.state.is === "waiting" || entry.state.is === "pausing") return this.close(entry, outcome);
    if (entry.state.is !== "running" && entry.state.is !== "looking-up") return;
    this.actions.push({ type: entry.state.is === "running" ? "abort" : "abort-look-up", unit: entry.unit });
    entry.state = { is: "aborting", outcome };
  }

  /** Gives back the worker and the locks that a unit holds. */
  private vacate({ unit }: Entry): void {
    this.busyWorkers--;
    for (const lock of unit.locks) this.heldLocks.delete(lock);
  }

  private close(entry: Entry, outcome: UnitOutcome): void {
    if (entry.state.is !== "waiting") this.vacate(entry);
    entry.state = { is: "ended" };
    this.unended[entry.unit.phase]--;
    this.actions.push({ type: "end-unit", unit: entry.unit, outcome });
    if (this.unendedHeavy.delete(entry.unit.name) && this.unendedHeavy.size === 0 && this.place !== "none")
      this.actions.push({ type: "leave-queue" });
    for (const { entry: follower } of entry.followers) {
      if (--follower.open === 0 && follower.unit.phase === PHASES[this.phaseIndex]) this.makeReady(follower);
    }
  }

  private makeReady(entry: Entry): void {
    let low = 0;
    let high = this.ready.length;
    while (low < high) {
      const middle = (low + high) >>> 1;
      if ((this.ready[middle] as Entry).position > entry.position) low = middle + 1;
      else high = middle;
    }
    this.ready.splice(low, 0, entry);
  }

  private advancePhase(): void {
    while (this.phaseIndex < 0 || this.unended[PHASES[this.phaseIndex] as Phase] === 0) {
      if (++this.phaseIndex === PHASES.length) {
        this.ready = [];
        return void this.actions.push({ type: "finish" });
      }
      if (PHASES[this.phaseIndex] === "post") this.skipWithoutService();
      const entries = this.inPhases(PHASES[this.phaseIndex]);
      this.ready = entries.filter(({ open }) => open === 0).reverse();
      for (const entry of entries) this.requestServices(entry);
    }
  }

  /** A look-up needs no place, and neither does the cleaning up after a stop. */
  private lacksPlace({ unit, cache }: Entry): boolean {
    if (this.place === "held" || this.unendedHeavy.size === 0 || cache === "unknown" || this.stopRequests > 0)
      return false;
    return this.unendedHeavy.has(unit.name) || (this.hasFreshServices && unit.services.length > 0);
  }

  private askForPlace(): void {
    if (this.place === "none") this.actions.push({ type: "join-queue" });
    this.place = "asked";
  }

  /** Starts those of the unit's services that may start now. Returns true if the unit has no service to wait for. */
  private requestServices(entry: Entry): boolean {
    const { unit, cache } = entry;
    if (cache === "unknown") return true;
    if (this.lacksPlace(entry)) return false;
    for (const service of unit.services) {
      if (this.services.has(service) || this.awaitedTasks.get(service)?.size) continue;
      this.services.set(service, "starting");
      this.actions.push({ type: "start-service", service });
    }
    return unit.services.every((service) => this.services.get(service) === "ready");
  }

  private dispatch(): void {
    const workers = PHASES[this.phaseIndex] === "main" ? this.plan.workers : 1;
    for (let index = this.ready.length - 1; index >= 0 && this.busyWorkers < workers; index--) {
      const entry = this.ready[index] as Entry;
      if (entry.state.is === "waiting") {
        if (this.lacksPlace(entry)) this.askForPlace();
        const canStart = !entry.unit.locks.some((lock) => this.heldLocks.has(lock)) && this.requestServices(entry);
        // With one worker, no unit may overtake one that is waiting for a service.
        if (!canStart && workers === 1) return;
        if (!canStart) continue;
        this.busyWorkers++;
        for (const lock of entry.unit.locks) this.heldLocks.add(lock);
        if (entry.cache === "unknown") this.lookUp(entry);
        else this.attempt(entry, 1);
      }
      this.ready.splice(index, 1);
    }
  }

  private lookUp(entry: Entry): void {
    entry.state = { is: "looking-up" };
    this.actions.push({ type: "look-up", unit: entry.unit });
  }

  private attempt(entry: Entry, attempt: number): void {
    entry.state = { is: "running", attempt };
    this.actions.push({ type: "start-attempt", unit: entry.unit, attempt });
  }
}
