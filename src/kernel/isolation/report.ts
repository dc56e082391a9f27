import type { RunStatus } from "../events.js";
import type { NetworkMode } from "../network-modes.js";
import type { ShardStamp } from "../shards.js";
import type { Slot } from "../slots.js";
import type { Target } from "../targets.js";
import type { Finding, ViolationKind } from "./findings.js";

export const ISOLATION_TARGET = "test-isolation";
export const ISOLATION_RUN: Target = { kind: "workflow", id: ISOLATION_TARGET };
export const ISOLATION_FILE = "isolation.json";

export interface EnvironmentCheck {
  name: string;
  status: "ok" | "warn" | "failed";
  detail: string;
}

export interface CellReport extends Slot {
  /** The status of the cell's run. A cell that passed may still have violations. */
  status: RunStatus;
  /** Null if the cell's run could not start. */
  runId: string | null;
  durationMs: number;
  log: string | null;
  /** The results of `validate-env`, taken while the cell's services were up. */
  checks: EnvironmentCheck[];
}

export interface Violation extends Slot, Pick<Finding, "actor" | "program" | "pid" | "port" | "paths" | "fix"> {
  kind: ViolationKind;
  /** What happened, then the fix. */
  detail: string;
}

/** What `test-isolation --json` prints, and `isolation.json` holds. */
export interface IsolationReport {
  version: 1;
  ok: boolean;
  runId: string;
  target: typeof ISOLATION_TARGET;
  status: RunStatus;
  stateHash: string;
  network: NetworkMode;
  observer: "strace" | "sampling";
  /** The ports that were held to catch hard-coded addresses. */
  tripwires: number[];
  durationMs: number;
  /** The folder of the cells' logs, if they were kept. */
  logs: string | null;
  shard?: ShardStamp;
  cells: CellReport[];
  violations: Violation[];
}

export function violationOf({ kind, env, slot, what, fix, actor, program, pid, port, paths }: Finding): Violation {
  return { kind, env, slot, detail: `${what}. ${fix}`, fix, actor, program, pid, port, paths };
}
