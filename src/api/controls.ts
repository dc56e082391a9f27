// What a front end hands to a use case, so that the use case needs no terminal and no signal handler of its own.
import type { RunRecord } from "../kernel/runs/records.js";
import type { Target } from "../kernel/runs/targets.js";
import { STOP_EXIT_CODES } from "../kernel/runs/verdict.js";
import type { Assets } from "../model/assets.js";
import type { Notifier, OperationControls, RunObserver } from "../runtime/observer.js";
import type { PendingRun } from "../runtime/runs/pending-run.js";
import { StopControl } from "../runtime/stop-control.js";

export type { Notifier, OperationControls, RunObserver, StopControl };

/** What a report of a run has to know of its project. */
export interface ProjectFacts {
  assets: Assets;
  /** True if the call is made inside a run, a service or a test slot. */
  isNested: boolean;
  /** True if the project comes from a flake's compiled assets. */
  isFlake: boolean;
}

/** Shows one run. It calls `run` with the observer of its choice, and returns what that returns. */
export type RunPresenter = (
  target: Target,
  project: ProjectFacts,
  run: (observer: RunObserver) => Promise<RunRecord>,
) => Promise<RunRecord>;

/** The controls of a use case that starts runs. Some, such as watching, start many. */
export interface RunningControls extends OperationControls {
  present: RunPresenter;
  /** Shows a run that only prepares for what was asked, as those of `setup` do. It leaves stdout and reports alone. */
  presentAside: RunPresenter;
  /** Gives the run that was asked for the id under which it is known already. */
  pending?: PendingRun;
}

export const newStopControl = (): StopControl => new StopControl();

/** The exit code of work that was asked to stop, or undefined if it was not. */
export const stoppedExitCode = ({ signal }: StopControl): number | undefined => signal && STOP_EXIT_CODES[signal];
