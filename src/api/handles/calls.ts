// What every public method needs: one kind of error, a stop from an AbortSignal, and runs that print nothing.
import { codedError, usageError, type UserError } from "../../model/errors.js";
import { newStopControl, type Notifier, type RunningControls, type RunObserver } from "../controls.js";
import { asNixfiedError } from "../error.js";
import { ProjectLoader, type Caller } from "../project/loader.js";

/** Makes one public call, with a loader of its own so that it sees the declaration as it is now. */
export async function call<Result>(caller: Caller, work: (loader: ProjectLoader) => Promise<Result>): Promise<Result> {
  try {
    return await work(new ProjectLoader(caller));
  } catch (error) {
    throw asNixfiedError(error);
  }
}

export async function* withPublicErrors<Item>(items: AsyncIterable<Item>): AsyncGenerator<Item> {
  try {
    yield* items;
  } catch (error) {
    throw asNixfiedError(error);
  }
}

export function refuseIfAborted(signal: AbortSignal | undefined): void {
  if (signal?.aborted) throw codedError("aborted", "the call was aborted");
}

/** Checks a number at run time, because plain JavaScript is not type-checked. */
export function checkAtLeast(least: number, name: string, value: number | undefined): void {
  if (value !== undefined && !(typeof value === "number" && value >= least))
    throw usageError(`${name} must be a number of at least ${least}, not ${String(value)}`);
}

export interface QuietRequest {
  signal?: AbortSignal;
  onStart?(runId: string): void;
  onError?(error: UserError): void;
}

/** An observer that shows nothing. The units' output is in their logs, and the events are in the registry. */
function quietObserver(notifier: Notifier, { onStart, onError }: QuietRequest): RunObserver {
  return {
    sharesStdout: false,
    note: notifier.note,
    failed: onError,
    event: (event) => event.type === "run.started" && onStart?.(event.runId),
    output: () => ({ stdout: () => undefined, stderr: undefined, flush: () => undefined, isBroken: () => false }),
  };
}

/** Runs work that the signal stops in the same orderly way as SIGTERM stops a command. */
export async function withQuietControls<Result>(
  notifier: Notifier,
  request: QuietRequest,
  work: (controls: RunningControls) => Promise<Result>,
): Promise<Result> {
  const { signal } = request;
  refuseIfAborted(signal);
  const stop = newStopControl();
  const onAbort = (): void => stop.request("SIGTERM");
  signal?.addEventListener("abort", onAbort);
  try {
    const observer = quietObserver(notifier, request);
    return await work({
      stop,
      note: notifier.note,
      present: (_target, _project, run) => run(observer),
      presentAside: (_target, _project, run) => run(quietObserver(notifier, {})),
    });
  } finally {
    signal?.removeEventListener("abort", onAbort);
  }
}

/**
 * Wraps a callback of the caller's. What it throws must not break off our clean-up, so it is thrown on its own, as
 * from a listener of an EventTarget.
 */
export function guarded<Value>(callback: ((value: Value) => void) | undefined): (value: Value) => void {
  return (value) => {
    try {
      callback?.(value);
    } catch (error) {
      queueMicrotask(() => {
        throw error;
      });
    }
  };
}
