import { sleep } from "../../../host/wait.js";
import type { Verdict } from "../../../kernel/probe-verdicts.js";
import { probePauseMs } from "../../../kernel/service-policy.js";

export type Answer = Verdict & { /** Asking again would not help. */ isFinal?: boolean };

/** Asks until the answer is good or final, or the signal ends the wait. Returns the last whole answer. */
export async function awaitVerdict(ask: () => Promise<Answer>, signal: AbortSignal): Promise<Answer> {
  const began = Date.now();
  let last: Answer | undefined;
  for (;;) {
    const answer = await ask();
    if (answer.ok || answer.isFinal) return answer;
    // An attempt that was cut short says less than the one before it.
    if (signal.aborted) return last ?? answer;
    last = answer;
    await sleep(probePauseMs(Date.now() - began), signal);
    if (signal.aborted) return last;
  }
}

/** A signal that fires after a time, or with another. Call `release` when done. */
export function timeLimit(ms: number, other?: AbortSignal): { signal: AbortSignal; abort(): void; release(): void } {
  const controller = new AbortController();
  const abort = (): void => controller.abort();
  const timer = setTimeout(abort, ms);
  other?.addEventListener("abort", abort);
  if (other?.aborted) abort();
  const release = (): void => {
    clearTimeout(timer);
    other?.removeEventListener("abort", abort);
  };
  return { signal: controller.signal, abort, release };
}
