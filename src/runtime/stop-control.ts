import type { StopSignal } from "../kernel/runs/verdict.js";

/** Tracks the user's requests to stop. The first starts a grace period, and the second cuts it short. */
export class StopControl {
  signal: StopSignal | undefined;
  isUrgent = false;
  /** While this is set, Ctrl-C is ignored here and left to the child that has the terminal. */
  leavesInterruptsToChild = false;
  lastRequestAt = 0;
  private readonly listeners = new Set<() => void>();

  request(signal: StopSignal): void {
    this.isUrgent = this.signal !== undefined;
    this.signal ??= signal;
    this.lastRequestAt = Date.now();
    for (const listener of [...this.listeners]) listener();
  }

  /** Calls the listener on each request to stop. Returns a function that removes it. */
  onRequest(listener: () => void): () => void {
    this.listeners.add(listener);
    return () => this.listeners.delete(listener);
  }

  /** Starts a grace period. The returned function says whether it is over, or was cut short by a further request. */
  graceOf(ms: number): () => boolean {
    const began = Date.now();
    return () => Date.now() - began >= ms || (this.isUrgent && this.lastRequestAt >= began);
  }
}
