import { processInfo } from "../host/processes/process-table.js";
import { HANDLED_SIGNALS, type StopSignal } from "../kernel/runs/verdict.js";

/**
 * Signals this close together may be one Ctrl-C: npm and other wrappers pass on a signal that the terminal already sent
 * to the whole process group.
 */
const ECHO_MS = 100;

const sharesGroupWithParent = (): boolean => processInfo(process.pid)?.group === processInfo(process.ppid)?.group;

/** Tracks the user's requests to stop. The first starts a grace period, and the second cuts it short. */
export class StopControl {
  signal: StopSignal | undefined;
  isUrgent = false;
  /** While this is set, Ctrl-C is ignored here and left to the child that has the terminal. */
  leavesInterruptsToChild = false;
  private lastAt = 0;
  /**
   * Whether a signal has arrived. A task's exit can reveal a Ctrl-C, and request a stop, before the signal arrives
   * here.
   */
  private hasHeardSignal = false;
  private readonly listeners = new Set<() => void>();

  /** Takes over this process's signals until the returned function is called. */
  listen(): () => void {
    const onSignal = (signal: StopSignal): void => {
      if (signal === "SIGINT" && this.leavesInterruptsToChild) return;
      if (this.signal === undefined || !this.isEcho(signal)) this.request(signal);
      this.hasHeardSignal = true;
    };
    for (const signal of HANDLED_SIGNALS) process.on(signal, onSignal);
    return () => HANDLED_SIGNALS.forEach((signal) => process.off(signal, onSignal));
  }

  request(signal: StopSignal): void {
    this.isUrgent = this.signal !== undefined;
    this.signal ??= signal;
    this.lastAt = Date.now();
    for (const listener of [...this.listeners]) listener();
  }

  private isEcho(signal: StopSignal): boolean {
    // A closing terminal may send SIGHUP more than once, which is not a user asking twice.
    if (signal === "SIGHUP") return true;
    return Date.now() - this.lastAt < ECHO_MS && (!this.hasHeardSignal || sharesGroupWithParent());
  }

  /** Calls the listener on each request to stop. Returns a function that removes it. */
  onRequest(listener: () => void): () => void {
    this.listeners.add(listener);
    return () => this.listeners.delete(listener);
  }

  /** Starts a grace period. The returned function says whether it is over, or was cut short by a further request. */
  graceOf(ms: number): () => boolean {
    const began = Date.now();
    return () => Date.now() - began >= ms || (this.isUrgent && this.lastAt >= began);
  }
}
