import type { Phase } from "../../model/assets.js";
import type { AuditReport } from "../files/audit.js";
import type { RunStarted, RunStatus, TimedEvent, UnitEnding, UnitReason } from "./events.js";
import type { NetworkMode } from "../slots/network-modes.js";
import type { ShardStamp } from "./shards.js";

export interface UnitRecord {
  name: string;
  taskId: string;
  status: UnitEnding | "waiting" | "running";
  reason: UnitReason | null;
  exitCode: number | null;
  attempts: number;
  startedAt: string | null;
  durationMs: number;
  log: string | null;
  phase: Phase;
  needs: string[];
  /** Present for a unit with inputs that passed: true if its result came from the cache. */
  cached?: boolean;
  /** Present for a cached unit: how long it took when it ran. */
  savedMs?: number;
}

/** A run's summary. It is built from events by the same code, whether the run is live or is read back later. */
export interface RunRecord {
  version: 1;
  runId: string;
  target: string;
  status: RunStatus;
  exitCode: number | null;
  env: string;
  slot: number;
  network: NetworkMode;
  stateHash: string;
  startedAt: string;
  durationMs: number;
  excludedServices: string[];
  ephemeral: boolean;
  /** Whether the run's services had throwaway data. This is always true of a run in a copy. */
  freshData: boolean;
  ephemeralRoot: string | null;
  /** Present only for a run with `--shard`. */
  shard?: ShardStamp;
  /** Present only for a run with `--audit`. It is no event, so the registry does not have it. */
  audit?: AuditReport;
  units: UnitRecord[];
}

export interface RunFold {
  started: RunStarted;
  record: RunRecord;
  units: Map<string, UnitRecord>;
}

export function openRun(started: RunStarted & { ts: string }): RunFold {
  const { runId, target, env, slot, stateHash, excludedServices, ephemeralRoot, shard } = started;
  const units = started.units.map(({ name, taskId, phase, needs }): UnitRecord => ({
    name,
    taskId,
    status: "waiting",
    reason: null,
    exitCode: null,
    attempts: 0,
    startedAt: null,
    durationMs: 0,
    log: null,
    phase,
    needs,
  }));
  const record: RunRecord = {
    version: 1,
    runId,
    target,
    status: "running",
    exitCode: null,
    env,
    slot,
    network: started.network ?? "shared",
    stateHash,
    startedAt: started.ts,
    durationMs: 0,
    excludedServices,
    ephemeral: ephemeralRoot !== null && !started.inPlace,
    freshData: ephemeralRoot !== null,
    ephemeralRoot,
    ...(shard && { shard }),
    units,
  };
  return { started, record, units: new Map(units.map((unit) => [unit.name, unit])) };
}

function elapsedMs(from: string | null, to: string): number {
  // eslint-disable-next-line no-restricted-globals -- parses a time stamp; reads no clock
  return from === null ? 0 : Math.max(0, Date.parse(to) - Date.parse(from)) || 0;
}

function cancelOpenUnits(record: RunRecord): void {
  for (const unit of record.units) {
    if (unit.status === "waiting" || unit.status === "running")
      Object.assign(unit, { status: "canceled", reason: "stopped" });
  }
}

/** Marks a run as interrupted. This is for a run whose process died before it could record its end. */
export function markInterrupted(record: RunRecord): void {
  record.status = "interrupted";
  cancelOpenUnits(record);
}

export function applyEvent({ record, units }: RunFold, event: TimedEvent): void {
  if (record.status !== "running" || event.type.startsWith("service.")) return;
  record.durationMs = elapsedMs(record.startedAt, event.ts);
  const unit = "unit" in event ? units.get(event.unit) : undefined;
  if (event.type === "unit.started" && unit !== undefined) {
    Object.assign(unit, {
      status: "running",
      attempts: event.attempt,
      log: event.log,
      startedAt: unit.startedAt ?? event.ts,
    });
  } else if (event.type === "unit.ended" && unit !== undefined) {
    const { status, reason, exitCode } = event;
    Object.assign(unit, { status, reason, exitCode, durationMs: elapsedMs(unit.startedAt, event.ts) });
    if (typeof event.cached === "boolean") unit.cached = event.cached;
    if (event.cached) Object.assign(unit, { savedMs: event.savedMs ?? 0, log: event.log ?? null });
  } else if (event.type === "run.ended") {
    Object.assign(record, { status: event.status, exitCode: event.exitCode, ephemeralRoot: event.ephemeralRoot });
    cancelOpenUnits(record);
  }
}

/** Rebuilds the record of every run that starts in these events, oldest first. */
export function replay(events: Iterable<TimedEvent>): RunFold[] {
  const runs = new Map<string, RunFold>();
  for (const event of events) {
    const run = event.runId === undefined ? undefined : runs.get(event.runId);
    if (run !== undefined) applyEvent(run, event);
    else if (event.type === "run.started") runs.set(event.runId, openRun(event));
  }
  return [...runs.values()];
}
