export function sleep(ms: number, signal?: AbortSignal): Promise<void> {
  return new Promise((resolve) => {
    const wake = (): void => {
      clearTimeout(timer);
      signal?.removeEventListener("abort", wake);
      resolve();
    };
    const timer = setTimeout(wake, signal?.aborted ? 0 : ms);
    signal?.addEventListener("abort", wake);
  });
}

/** Blocks the whole process, so use it only for pauses of milliseconds. */
export function pauseSync(ms: number): void {
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);
}

/** Polls a condition, with pauses that grow from 1 ms to 50 ms. Returns false if the time limit passes first. */
export async function until(condition: () => boolean | Promise<boolean>, limitMs = Infinity): Promise<boolean> {
  const deadline = Date.now() + limitMs;
  for (let pause = 1; !(await condition()); pause = Math.min(pause * 1.5, 50)) {
    if (Date.now() >= deadline) return false;
    await sleep(pause);
  }
  return true;
}
