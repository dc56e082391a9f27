import { setImmediate } from "node:timers/promises";

// Reading and copying files is quickest with Node's blocking calls. Long work of that kind therefore takes turns with
// the rest of the process: `if (isTurnOver()) await giveWay(signal)` lets timers, signals and output through.

const TURN_MS = 5;
let turnEndsAt = 0;

export const isTurnOver = (): boolean => performance.now() >= turnEndsAt;

/** Lets the event loop run once, and begins a new turn. Throws if the work has been aborted meanwhile. */
export async function giveWay(signal: AbortSignal | undefined): Promise<void> {
  await setImmediate();
  signal?.throwIfAborted();
  turnEndsAt = performance.now() + TURN_MS;
}
