import { setTimeout as pause } from "node:timers/promises";

/** The default limit of a wait. It is far longer than any healthy wait, so that a busy machine causes no failure. */
export const PATIENCE_MS = 45_000;

/** Repeats a check until it stops throwing. At the time limit, it throws the check's last error. */
export async function eventually<Value>(check: () => Value | Promise<Value>, limitMs = PATIENCE_MS): Promise<Value> {
  const deadline = Date.now() + limitMs;
  for (let delay = 5; ; delay = Math.min(delay * 1.5, 100)) {
    try {
      return await check();
    } catch (error) {
      if (Date.now() > deadline) throw error;
    }
    await pause(delay);
  }
}

/** Whether the promise settled in time. */
export async function settlesWithin(promise: Promise<unknown>, limitMs: number): Promise<boolean> {
  let timer: NodeJS.Timeout | undefined;
  const late = new Promise<boolean>((resolve) => (timer = setTimeout(resolve, limitMs, false)));
  return Promise.race([promise.then(() => true), late]).finally(() => clearTimeout(timer));
}
