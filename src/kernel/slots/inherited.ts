// A shell keeps what `eval "$(nixfied env)"` has exported when the user changes to another worktree. These rules tell
// such a NIX_ENV from one that the user has set on purpose.
import type { Variables } from "../variables/environment.js";

/**
 * The slot number that came into the shell along with the other variables of a slot. STATE_DIR has it in its path, so a
 * NIX_ENV with another number was set later, by the user.
 */
export function exportedSlotIn({ NIX_ENV: text = "", STATE_DIR = "" }: Variables): number | undefined {
  const exported = /\/slots\/[^/]+-(\d+)\/state$/.exec(STATE_DIR)?.[1] ?? text;
  return /^\d+$/.test(text) && text === exported ? Number(text) : undefined;
}

/**
 * Names the variables that came from the other checkout's `.env`, and would now hide this one's. PROJECT_ENV stays, since
 * a test must not fall back on the development data.
 */
export function hidingVariables(caller: Variables, theirs: Variables[], own: Variables): string[] {
  const isTheirs = (name: string): boolean => theirs.some((values) => values[name] === caller[name]);
  return Object.keys(own).filter(
    (name) => name !== "NIX_ENV" && name !== "PROJECT_ENV" && Object.hasOwn(caller, name) && isTheirs(name),
  );
}
