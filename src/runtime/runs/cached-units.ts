import { existsSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { makePrivateFolder } from "../../host/files.js";
import type { PlannedUnit } from "../../kernel/plan.js";
import type { Stretches } from "../cache/entry.js";
import { UnitCache, type Hit } from "../cache/unit-cache.js";
import type { ExportsOf } from "../workspace/variables.js";
import type { ActiveRun } from "./active-run.js";
import type { Attempt, AttemptLauncher } from "./attempts.js";

/** Joins a run to the cache: it shows a cached unit's output as if the unit had run, and stores the units that pass. */
export class CachedUnits {
  /** What the record of each cached unit adds to its outcome. */
  readonly restored = new Map<string, { savedMs: number; log?: string }>();
  private readonly run: ActiveRun;
  private readonly launcher: AttemptLauncher;
  private readonly cache: UnitCache;
  /** The attempts of each unit, which all append to one log. */
  private readonly attempts = new Map<string, Attempt[]>();
  private hasStartedAny = false;

  constructor(run: ActiveRun, launcher: AttemptLauncher, exportsOf: ExportsOf, force: boolean) {
    const { workspace, plan } = run;
    this.run = run;
    this.launcher = launcher;
    this.cache = new UnitCache({
      ...{ workspace, plan, exportsOf, force },
      argumentsOf: (unit) => launcher.argumentsOf(unit),
      note: (level, message) => run.sayOnce(level, message),
    });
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
    const hit = this.cache.lookUp(unit, !this.hasStartedAny);
    if (hit !== undefined) await this.replay(unit, hit).catch((error: unknown) => this.run.fault(error));
    return hit !== undefined;
  }

  /** Wraps an attempt, so that its result is stored if it passes without having been told to stop. */
  storing(unit: PlannedUnit, attempt: Attempt): Attempt {
    this.hasStartedAny = true;
    if (!this.launcher.cacheable.has(unit.name)) return attempt;
    const [began, all] = [Date.now(), [...(this.attempts.get(unit.name) ?? []), attempt]];
    let isAborted = false;
    this.attempts.set(unit.name, all);
    const ended = attempt.ended.then((result) => {
      const stretches: Stretches = all.flatMap(({ capture }) => capture?.stretches ?? []);
      if (result.exitCode === 0 && !isAborted && this.run.stop.signal === undefined)
        this.cache.store(unit, { log: this.launcher.logOf(unit) as string, stretches, durationMs: Date.now() - began });
      return result;
    });
    const abort = (): void => {
      isAborted = true;
      attempt.abort();
    };
    return { ended, abort };
  }

  close(): void {
    this.cache.close();
  }
}
