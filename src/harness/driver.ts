import type { SnapshotDescription } from "../api/data.js";
import type { Target } from "../kernel/runs/targets.js";
import type { Fault } from "../kernel/services/faults.js";
import type { RunOptions, RunResult } from "./test-slot.js";

/** How the harness acts on an open slot: through the API, or through a runtime's command. A refusal is thrown. */
export interface Driver {
  operate(service: string, op: "start" | "stop" | "reset"): Promise<void>;
  snapshot(service: string, name: string): Promise<SnapshotDescription>;
  rollback(service: string, name: string): Promise<void>;
  /** Only `heal` may name no service. */
  fault(fault: Fault, service?: string): Promise<void>;
  /** Lists the services that a run of the task would start. */
  servicesOf(task: string): Promise<string[]>;
  run(target: Target, options: RunOptions): Promise<RunResult>;
  /** Returns the last lines of a service's log. */
  log(service: string, lines: number): Promise<string>;
}
