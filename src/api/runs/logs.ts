import { existsSync } from "node:fs";
import { LogFollower } from "../../host/logs/bounded-log.js";
import { sleep } from "../../host/wait.js";
import type { RunFold } from "../../kernel/runs/records.js";
import { codedError, preconditionError, usageError } from "../../model/errors.js";
import { nearestName, unknownName } from "../../model/names.js";
import type { RegistryReader } from "../../runtime/registry/reader.js";
import { liveEntries, type LiveEntry } from "../../runtime/state/live.js";
import type { ProjectLoader } from "../project/loader.js";
import { findBegunRun, openRegistry, warnOfDamage } from "./registry.js";

const FOLLOW_PAUSE_MS = 100;

export interface RunLogRequest {
  unit?: string;
  follow?: boolean;
  signal?: AbortSignal;
}

export interface LogPart {
  unit: string;
  /** True if no other unit's log is being read. */
  isOnlyUnit: boolean;
  /** Undefined once the unit's log has ended. */
  bytes: Buffer | undefined;
}

export function checkHasLog({ record, started, units }: RunFold, name: string | undefined): void {
  if (name !== undefined && !units.has(name)) throw usageError(unknownName("unit", name, [...units.keys()]));
  if (!existsSync(started.folder))
    throw preconditionError(`the logs of run ${record.runId} were pruned. See runs.maxKept and runs.maxAgeDays.`);
}

async function* partsOf(registry: RegistryReader, first: RunFold, request: RunLogRequest): AsyncGenerator<LogPart> {
  const { follow, signal } = request;
  const followers = new Map<string, LogFollower>();
  const finished = new Set<string>();
  try {
    for (let run = first; !signal?.aborted; run = registry.settled(registry.run(run.record.runId) ?? run)) {
      const units = run.record.units.filter(({ name }) => (request.unit ?? name) === name);
      const isOnlyUnit = units.length === 1;
      const isLast = !follow || !units.some(({ status }) => status === "waiting" || status === "running");
      for (const { name: unit, log, status } of units) {
        if (log === null || finished.has(unit)) continue;
        const follower = followers.get(unit) ?? new LogFollower(log, "start");
        followers.set(unit, follower);
        for (let bytes = follower.next(); bytes !== undefined && !signal?.aborted; bytes = follower.next())
          yield { unit, isOnlyUnit, bytes };
        if (status === "running" && !isLast) continue;
        follower.close();
        finished.add(unit);
        yield { unit, isOnlyUnit, bytes: undefined };
      }
      if (isLast) return;
      await sleep(FOLLOW_PAUSE_MS, signal);
    }
  } finally {
    for (const follower of followers.values()) follower.close();
  }
}

/** Whether a word is a service's exact name, which wins over a run id's prefix. The service may only be left running. */
export async function isServiceName(loader: ProjectLoader, word: string): Promise<boolean> {
  const { model } = await loader.assets();
  if (Object.hasOwn(model.services, word) || model.excluded.services.includes(word)) return true;
  const paths = await loader.openCheckout();
  const isIts = ({ kind, label, context }: LiveEntry): boolean =>
    kind === "service" && label === word && context.checkoutDir === paths.checkoutDir;
  if (liveEntries(paths).some(isIts)) return true;
  const services = Object.keys(model.services);
  // No run's id begins like this, so say what else could have been meant.
  if (!/^[0-9a-f]*$/.test(word) && nearestName(word, services) !== undefined)
    throw codedError("unknown-service", unknownName("service or run", word, services));
  return false;
}

/** Reads the logs of a run's units. With `follow`, it goes on until they have all ended. */
export async function* readRunLogs(
  loader: ProjectLoader,
  prefix: string,
  request: RunLogRequest,
): AsyncGenerator<LogPart> {
  const { registry, paths } = await openRegistry(loader);
  try {
    const run = findBegunRun(registry, paths, prefix);
    checkHasLog(run, request.unit);
    yield* partsOf(registry, run, request);
  } finally {
    warnOfDamage(registry, loader.caller.notifier);
  }
}
