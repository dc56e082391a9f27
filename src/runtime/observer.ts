import type { Consumer } from "../host/processes/pipes.js";
import type { TimedEvent } from "../kernel/runs/events.js";
import type { Plan } from "../kernel/runs/plan.js";
import type { RunRecord } from "../kernel/runs/records.js";
import type { ServiceSummary } from "../kernel/services/summary.js";
import type { UserError } from "../model/errors.js";
import type { StopControl } from "./stop-control.js";

export type Level = "INFO" | "WARN" | "ERROR" | "OK" | "SKIP";

export interface Notifier {
  note(level: Level, message: string): void;
  /** Reports that a service is starting. The wait for it ends when the promise settles. */
  serviceStarting?(name: string, settled: Promise<unknown>): void;
}

/** Where one command's output goes. */
export interface OutputSink {
  stdout: Consumer;
  /** Undefined if stderr goes to the same place as stdout. One pipe then keeps their order. */
  stderr: Consumer | undefined;
  /** Writes out a last line that has no newline. */
  flush(): void;
  /** Whether the reader has gone, so that the command should get SIGPIPE. */
  isBroken(): boolean;
}

/** Where an operation sends its messages, and how it hears that it should stop. */
export interface OperationControls extends Notifier {
  stop: StopControl;
}

/** Receives a run's events and output, and decides what people see of them. */
export interface RunObserver extends Notifier {
  /** Receives the run's plan, before its first event. */
  planned?(plan: Plan): void;
  /** Receives the services whose output is about to be followed, as they start. */
  following?(services: ServiceSummary[]): void;
  /** True if output goes to a terminal that shows colours. */
  showsColour?: boolean;
  /** Receives each error that is not a unit's own failure, such as a taken port. `note` gets its text as well. */
  failed?(error: UserError): void;
  event(event: TimedEvent, record: RunRecord): void;
  /** `isPrimary` marks the one task that the user asked for, whose output passes through unchanged. */
  output(name: string, isPrimary: boolean): OutputSink;
  /** Whether the primary task may write straight to this process's stdout. */
  sharesStdout: boolean;
}
