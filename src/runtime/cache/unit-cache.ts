import { GitIgnored } from "../../host/trees/git-ignored.js";
import type { PlannedUnit } from "../../kernel/runs/plan.js";
import { outerPackagesOf } from "../workspace/outer-packages.js";
import { CachedUnit, type CacheRequest, type RunCache } from "./cached-unit.js";
import { DataRules } from "./data-rules.js";
import { lookUp, type Hit, type Miss } from "./look-up.js";
import { beginRunning, type Running } from "./running-unit.js";
import { trimStore } from "./store.js";
import { UnitKeys } from "./unit-keys.js";
import { clearDeadWriters } from "./writers.js";

/** Looks up and stores the results of one run's units. Any error in the cache is treated as a miss. */
export class UnitCache {
  private readonly run: RunCache;
  private readonly misses = new Map<string, Miss | undefined>();

  constructor(request: CacheRequest) {
    const { context } = request.workspace;
    this.run = {
      ...request,
      keys: new UnitKeys(request),
      data: new DataRules(request),
      ignored: new GitIgnored(context.checkout),
      namedSideFiles: new Set(),
      outerPackages: outerPackagesOf(context),
      hasStored: false,
    };
    clearDeadWriters(context);
  }

  /** Looks a unit up, and restores its outputs on a hit. */
  async lookUp(unit: PlannedUnit, signal: AbortSignal): Promise<Hit | undefined> {
    const { hit, miss } = await lookUp(new CachedUnit(this.run, unit, signal));
    this.misses.set(unit.name, miss);
    return hit;
  }

  /** Call just before the first attempt of any unit. */
  begin(unit: PlannedUnit, signal: AbortSignal): Promise<Running> {
    return beginRunning(new CachedUnit(this.run, unit, signal), this.misses.get(unit.name));
  }

  /** Call when the last unit has ended. */
  close(): void {
    const { context, assets } = this.run.workspace;
    this.run.keys.close();
    try {
      if (this.run.hasStored) trimStore(context, assets.model.cache.maxBytes);
    } catch {
      // A cache that is too large must not fail the run. A later run will try again.
    }
  }

  /** Call when the run has released its services. Without a mark, a unit only runs once more. */
  async markData(): Promise<void> {
    await this.run.data.saveMarks().catch(() => undefined);
  }
}
