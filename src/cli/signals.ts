import type { StopControl } from "../api/controls.js";
import { processInfo } from "../host/processes/process-table.js";
import { HANDLED_SIGNALS, type StopSignal } from "../kernel/runs/verdict.js";

/**
 * Signals this close together may be one Ctrl-C: npm and other wrappers pass on a signal that the terminal already sent
 * to the whole process group.
 */
const ECHO_MS = 100;

const sharesGroupWithParent = (): boolean => processInfo(process.pid)?.group === processInfo(process.ppid)?.group;

/** Turns this process's signals into requests to stop, until the returned function is called. */
export function stopOnSignals(stop: StopControl): () => void {
  // A task's exit can reveal a Ctrl-C, and request a stop, before the signal arrives here.
  let hasHeardSignal = false;
  const isEcho = (signal: StopSignal): boolean => {
    // A closing terminal may send SIGHUP more than once, which is not a user asking twice.
    if (signal === "SIGHUP") return true;
    return Date.now() - stop.lastRequestAt < ECHO_MS && (!hasHeardSignal || sharesGroupWithParent());
  };
  const onSignal = (signal: StopSignal): void => {
    if (signal === "SIGINT" && stop.leavesInterruptsToChild) return;
    if (stop.signal === undefined || !isEcho(signal)) stop.request(signal);
    hasHeardSignal = true;
  };
  for (const signal of HANDLED_SIGNALS) process.on(signal, onSignal);
  return () => HANDLED_SIGNALS.forEach((signal) => process.off(signal, onSignal));
}
