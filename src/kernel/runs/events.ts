import type { Phase } from "../../model/assets.js";
import type { NetworkMode } from "../slots/network-modes.js";
import type { ShardStamp } from "./shards.js";

export const EVENTS_VERSION = 1;

export type RunStatus = "running" | "passed" | "failed" | "canceled" | "interrupted";
export type UnitEnding = "passed" | "failed" | "skipped" | "canceled";
export type UnitReason =
  | "service-excluded"
  | "condition-false"
  | "dependency-skipped"
  | "dependency-failed"
  | "fail-fast"
  | "stopped"
  | "timeout"
  | "service-failed";

export interface UnitOutcome {
  status: UnitEnding;
  reason: UnitReason | null;
  exitCode: number | null;
  /** Present for a unit that was looked up in the cache and passed: true if it did not have to run. */
  cached?: boolean;
}

/** Identifies one process. The start time is needed because the system reuses pids. */
export interface ProcessIdentity {
  pid: number;
  start: string;
}

export interface RunStarted {
  type: "run.started";
  runId: string;
  target: string;
  env: string;
  slot: number;
  stateHash: string;
  excludedServices: string[];
  ephemeralRoot: string | null;
  /**
   * Set when `ephemeralRoot` holds only fresh service data, and the run works in the checkout rather than in a copy.
   */
  inPlace?: true;
  /** Earlier releases did not write this field. Its absence means `shared`. */
  network?: NetworkMode;
  process: ProcessIdentity;
  folder: string;
  shard?: ShardStamp;
  units: { name: string; taskId: string; phase: Phase; needs: string[] }[];
}

export interface UnitStarted {
  type: "unit.started";
  runId: string;
  unit: string;
  attempt: number;
  log: string | null;
}

export interface UnitEnded extends UnitOutcome {
  type: "unit.ended";
  /** Present for a cached unit: how long it took when it ran, and the path of its restored log. */
  savedMs?: number;
  log?: string;
  runId: string;
  unit: string;
}

export interface RunEnded {
  type: "run.ended";
  runId: string;
  status: Exclude<RunStatus, "running">;
  exitCode: number | null;
  ephemeralRoot: string | null;
}

export interface ServiceEvent {
  type: "service.starting" | "service.ready" | "service.exited" | "service.stopped" | "service.failed";
  /** The run that started the service, if one did. */
  runId?: string;
  service: string;
  env: string;
  slot: number;
  source: string;
  /** Whether its data belongs to an ephemeral run. */
  ephemeral: boolean;
  exitCode?: number | null;
}

export type EventBody = RunStarted | UnitStarted | UnitEnded | RunEnded | ServiceEvent;
export type TimedEvent = EventBody & { ts: string };
export type StoredEvent = TimedEvent & { version: number; seq: number };
