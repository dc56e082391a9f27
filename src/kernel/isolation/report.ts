import type { RunStatus } from "../runs/events.js";
import type { NetworkMode } from "../slots/network-modes.js";
import type { ShardStamp } from "../runs/shards.js";
import type { Slot } from "../slots/slots.js";
import type { Target } from "../runs/targets.js";
import { faultsAmong, type Finding, type ViolationKind } from "./findings.js";
import { cellName } from "./observations.js";

export const ISOLATION_TARGET = "test-isolation";
export const ISOLATION_RUN: Target = { kind: "workflow", id: ISOLATION_TARGET };
export const ISOLATION_FILE = "isolation.json";

export interface EnvironmentCheck {
  name: string;
  status: "ok" | "warn" | "failed";
  /** The problems, one to a line. */
  detail: string;
  /** Each problem with its own status. It is absent if there is none. */
  problems?: { status: "warn" | "failed"; text: string }[];
}

export interface CellReport extends Slot {
  /** The status of the cell's run. A cell that passed may still have violations. */
  status: RunStatus;
  /** Null if the cell's run could not start. */
  runId: string | null;
  durationMs: number;
  /** How many units started, without pre-run and post-run tasks. */
  unitsRun: number;
  log: string | null;
  /** The results of `validate-env`, taken while the cell's services were up. */
  checks: EnvironmentCheck[];
}

type Shared = Pick<Finding, "actor" | "program" | "port" | "paths" | "places">;

/** A use of a hard-coded address that was not a violation only because the network mode redirected it. */
export interface Contained extends Shared {
  /** The violation that it would be in `shared` mode. */
  kind: ViolationKind;
  cells: string[];
  detail: string;
}

export interface Violation extends Slot, Shared, Pick<Finding, "pid" | "key" | "fix"> {
  kind: ViolationKind;
  /** What happened, then the fix. */
  detail: string;
}

/** What `test-isolation --json` prints, and `isolation.json` holds. */
export interface IsolationReport {
  version: 1;
  ok: boolean;
  /** True if units ran, and the test passed. */
  proved: boolean;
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
  contained: Contained[];
  /** What the observer could not see. */
  notObserved: string[];
}

const withPlaces = ({ what, places }: Finding): string => (places ? `${what} (see ${places.join(", ")})` : what);

export function violationOf(finding: Finding): Violation {
  const { kind, env, slot, fix, actor, program, pid, port, paths, key, places } = finding;
  return {
    kind,
    env,
    slot,
    detail: `${withPlaces(finding)}. ${fix}`,
    fix,
    actor,
    program,
    pid,
    port,
    paths,
    key,
    places,
  };
}

export function containedList(findings: Finding[]): Contained[] {
  return faultsAmong(findings).map((same) => {
    const [{ kind, actor, program, port, paths, places }] = same;
    const cells = [...new Set(same.map(cellName))];
    return { kind, cells, detail: withPlaces(same[0]), actor, program, port, paths, places };
  });
}
