import { processInfo } from "../host/process-table.js";
import { HANDLED_SIGNALS, type StopSignal } from "../kernel/verdict.js";

/** npm and other wrappers pass on a signal that the terminal sent to the whole group; that is one Ctrl-C, not two. */
const ECHO_MS = 100;

const sharesGroupWithParent = (): boolean => processInfo(process.pid)?.group === processInfo(process.ppid)?.group;

/** The user's requests to stop. The first is granted a grace period; the second ends it. */
export class StopControl {
  signal: StopSignal | undefined;
  isUrgent = false;
  /** While set, Ctrl-C is the business of the program that has the terminal. */
  leavesInterruptsToChild = false;
  private lastAt = 0;
  /** A Ctrl-C can show in a task's exit before the signal itself arrives here. */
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
    // A closing terminal may send SIGHUP more than once, and nobody is there to insist.
    if (signal === "SIGHUP") return true;
    return Date.now() - this.lastAt < ECHO_MS && (!this.hasHeardSignal || sharesGroupWithParent());
  }

  /** Returns the way to stop listening. */
  onRequest(listener: () => void): () => void {
    this.listeners.add(listener);
    return () => this.listeners.delete(listener);
  }

  /** True once the grace period is over, or when the user has insisted since it began. */
  graceOf(ms: number): () => boolean {
    const began = Date.now();
    return () => Date.now() - began >= ms || (this.isUrgent && this.lastAt >= began);
  }
}
