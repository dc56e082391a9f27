import { existsSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { makePrivateFolder } from "../../host/files.js";
import type { UnitProgress } from "../../kernel/cache/data.js";
import type { PlannedUnit } from "../../kernel/runs/plan.js";
import type { CacheRequest } from "../cache/cached-unit.js";
import type { Hit } from "../cache/look-up.js";
import type { Running } from "../cache/running-unit.js";
import { UnitCache } from "../cache/unit-cache.js";
import { DataMarks } from "../services/data-marks.js";
import type { ExportsOf } from "../workspace/variables.js";
import type { ActiveRun } from "./active-run.js";
import { startingAfter, type Attempt, type AttemptLauncher } from "./attempts.js";

/** What is kept of a unit from its look-up or first attempt to its end. */
interface UnitUnderWay {
  abortion: AbortController;
  running?: Promise<Running>;
}

/** Joins a run to the cache: it shows a cached unit's output as if the unit had run, and stores the units that pass. */
export class CachedUnits {
  /** What the record of each cached unit adds to its outcome. */
  readonly restored = new Map<string, { savedMs: number; log?: string }>();
  private readonly run: ActiveRun;
  private readonly launcher: AttemptLauncher;
  private readonly cache: UnitCache;
  private readonly begun = new Map<string, UnitUnderWay>();

  constructor(run: ActiveRun, launcher: AttemptLauncher, exportsOf: ExportsOf, forcedBy: CacheRequest["forcedBy"]) {
    this.run = run;
    this.launcher = launcher;
    this.cache = new UnitCache({
      workspace: run.workspace,
      plan: run.plan,
      exportsOf,
      forcedBy,
      hasFreshData: run.session.entry.isBorrowed === true,
      serviceData: new DataMarks(run.workspace),
      argumentsOf: (unit) => launcher.argumentsOf(unit),
      progressOf: (unit) => this.progressOf(unit),
      note: (level, message) => run.sayOnce(level, message),
    });
    run.afterProcesses.push(() => this.cache.markData());
  }

  private progressOf({ name }: PlannedUnit): UnitProgress {
    const status = this.run.fold.units.get(name)?.status;
    if (status !== "waiting" && status !== "running") return "ended";
    return this.begun.has(name) ? "begun" : "waiting";
  }

  private underWay({ name }: PlannedUnit): UnitUnderWay {
    const unit = this.begun.get(name) ?? { abortion: new AbortController() };
    this.begun.set(name, unit);
    return unit;
  }

  private async replay(unit: PlannedUnit, { logBytes, log: { stretches }, durationMs }: Hit): Promise<void> {
    if (logBytes.length === 0) return void this.restored.set(unit.name, { savedMs: durationMs });
    const log = this.launcher.logOf(unit) as string;
    this.restored.set(unit.name, { savedMs: durationMs, log });
    if (!existsSync(dirname(log))) makePrivateFolder(dirname(log));
    writeFileSync(log, logBytes, { mode: 0o600 });
    const sink = this.run.observer.output(unit.name, this.launcher.isPrimary(unit));
    let offset = 0;
    for (const [stream, bytes] of stretches)
      await ((stream === 2 && sink.stderr) || sink.stdout)(logBytes.subarray(offset, (offset += bytes)));
    sink.flush();
  }

  /** Returns whether the unit's result came from the cache. */
  async lookUp(unit: PlannedUnit): Promise<boolean> {
    const hit = await this.cache.lookUp(unit, this.underWay(unit).abortion.signal);
    if (hit !== undefined) await this.replay(unit, hit).catch((error: unknown) => this.run.fault(error));
    return hit !== undefined;
  }

  /** Cuts short whatever the cache is reading or writing for the unit. */
  abort(unit: PlannedUnit): void {
    this.underWay(unit).abortion.abort();
  }

  /** Starts an attempt. The cache looks at the checkout before the unit's first one, and after its last. */
  start(unit: PlannedUnit, number: number, start: () => Attempt): Attempt {
    const underWay = this.underWay(unit);
    const { signal } = underWay.abortion;
    const running = (underWay.running ??= this.cache.begin(unit, signal));
    let began = 0;
    const attempt = startingAfter(running, () => {
      began = Date.now();
      return start();
    });
    const ended = attempt.ended.then(async (result) => {
      const hasPassed = result.exitCode === 0 && !result.timedOut;
      if (!hasPassed && number < unit.maxAttempts && !signal.aborted) return result;
      const stretches = this.launcher.stretchesOf(unit);
      const pass = { log: this.launcher.logOf(unit) as string, stretches, durationMs: Date.now() - began };
      if (!signal.aborted && this.run.stop.signal === undefined)
        await (await running).finish(hasPassed ? pass : undefined);
      return result;
    });
    const abort = (): void => {
      this.abort(unit);
      attempt.abort();
    };
    return { ended, abort };
  }

  /** Call when a unit has ended, in whatever way. */
  end(unit: PlannedUnit): void {
    void this.begun
      .get(unit.name)
      ?.running?.then((running) => running.close())
      .catch((error: unknown) => this.run.fault(error));
  }

  close(): void {
    this.cache.close();
  }
}
