import { setTimeout as pause } from "node:timers/promises";
import { Then } from "@cucumber/cucumber";
import { seenBy, type Subject } from "../support/seen.js";
import { eventually, settlesWithin } from "../support/waiting.js";
import type { NixfiedWorld } from "../world.js";

const PAUSE_MS = { first: 20, longest: 250 };

interface CheckOptions {
  /** What must be fetched again before the check is repeated. A check of a log or a file looks by itself. */
  of?: Subject;
  /** True if the check waits even without `within`. */
  waits?: boolean;
  /** Checks the step's first value once, for a fault that no waiting would mend. */
  first?(world: NixfiedWorld, value: string): unknown;
}

/** Repeats an attempt until it passes. One that hangs, as a request to a paused server does, ends with the time too. */
async function within(seconds: number, attempt: (isFirst: boolean) => Promise<void>): Promise<void> {
  const deadline = Date.now() + seconds * 1000;
  let last: Error | undefined;
  let hangs = false;
  for (
    let delay = PAUSE_MS.first, isFirst = true;
    !hangs;
    delay = Math.min(delay * 1.5, PAUSE_MS.longest), isFirst = false
  ) {
    let hasPassed = false;
    const attempting = attempt(isFirst).then(
      () => void (hasPassed = true),
      (error: Error) => void (last = error),
    );
    // Even the last attempt gets a moment to be answered.
    hangs = !(await settlesWithin(attempting, Math.max(deadline - Date.now(), 1000)));
    if (hasPassed) return;
    if (Date.now() >= deadline) break;
    await pause(Math.min(delay, deadline - Date.now()));
  }
  const seen = [...(hangs ? ["the last attempt got no answer"] : []), ...(last ? [`last seen: ${last.message}`] : [])];
  throw new Error(`not within ${seconds} second${seconds === 1 ? "" : "s"}; ${seen.join("; ")}`);
}

/** Cucumber counts a step's parameters, to tell whether it takes a table or a callback. */
const withArity = <Step extends object>(step: Step, length: number): Step =>
  Object.defineProperty(step, "length", { value: length });

/** Defines a `Then` step, and the same step after `within 10 seconds,`. */
export function check<Args extends unknown[]>(
  phrase: string,
  { of, waits, first }: CheckOptions,
  verify: (this: NixfiedWorld, ...args: Args) => unknown,
): void {
  async function once(this: NixfiedWorld, ...args: Args): Promise<void> {
    await first?.(this, args[0] as string);
    await (waits ? eventually(() => verify.apply(this, args)) : verify.apply(this, args));
  }
  async function repeatedly(this: NixfiedWorld, seconds: number, ...args: Args): Promise<void> {
    await first?.(this, args[0] as string);
    return within(seconds, async (isFirst) => {
      if (of !== undefined && !isFirst) await seenBy(this).repeat(of);
      await verify.apply(this, args);
    });
  }
  Then(phrase, withArity(once, verify.length));
  Then(`within/Within {float} second(s), ${phrase}`, { timeout: -1 }, withArity(repeatedly, verify.length + 1));
}
