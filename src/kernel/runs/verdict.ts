import type { RunEnded } from "./events.js";
import type { UnitRecord } from "./records.js";
import type { Target } from "./targets.js";

export const TIMEOUT_EXIT_CODE = 124;
export const STOP_EXIT_CODES = { SIGHUP: 129, SIGINT: 130, SIGPIPE: 141, SIGTERM: 143 } as const;
export type StopSignal = keyof typeof STOP_EXIT_CODES;
/**
 * The signals that stop a run. SIGPIPE is left out because any closed socket raises it; a closed stdout is noticed by
 * its write error instead.
 */
export const HANDLED_SIGNALS = ["SIGHUP", "SIGINT", "SIGTERM"] as const;

export interface RunFacts {
  target: Target;
  units: UnitRecord[];
  stoppedBy: StopSignal | undefined;
  /** The exit code to use when the run itself failed rather than a unit, as with a taken port or a full disk. */
  faultCode: number | undefined;
}

export function judgeRun({
  target,
  units,
  stoppedBy,
  faultCode,
}: RunFacts): Pick<RunEnded, "status"> & { exitCode: number } {
  if (faultCode !== undefined) return { status: "failed", exitCode: faultCode };
  if (stoppedBy !== undefined) return { status: "canceled", exitCode: STOP_EXIT_CODES[stoppedBy] };
  const failed = units.find((unit) => unit.status === "failed");
  if (failed === undefined) return { status: "passed", exitCode: 0 };
  const isTheTask = target.kind === "task" && failed.name === target.id;
  return { status: "failed", exitCode: (isTheTask && failed.exitCode) || 1 };
}
