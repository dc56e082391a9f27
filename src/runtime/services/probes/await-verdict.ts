import { sleep } from "../../../host/wait.js";
import type { Verdict } from "../../../kernel/services/probe-verdicts.js";
import { probePauseMs } from "../../../kernel/services/policy.js";

export type Answer = Verdict & { /** Asking again would not help. */ isFinal?: boolean };

/** Repeats a probe until it passes, fails for good, or the signal aborts. Returns the last complete answer. */
export async function awaitVerdict(ask: () => Promise<Answer>, signal: AbortSignal): Promise<Answer> {
  const began = Date.now();
  let last: Answer | undefined;
  for (;;) {
    const answer = await ask();
    if (answer.ok || answer.isFinal) return answer;
    // Prefer the previous answer, because an aborted attempt says only that time ran out.
    if (signal.aborted) return last ?? answer;
    last = answer;
    await sleep(probePauseMs(Date.now() - began), signal);
    if (signal.aborted) return last;
  }
}

/** Makes a signal that aborts after `ms`, or when `other` does. Call `release` when done. */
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
