import { spawnSync } from "node:child_process";
import { basename } from "node:path";
import { debug } from "./debug.js";

const MAX_ATTEMPTS = 3;

let spentMs = 0;

/** For how many milliseconds this process has waited for tools so far. */
export const timeSpentInTools = (): number => spentMs;

/** A system tool's output. It is empty if the tool found nothing, which `ps` and `lsof` report by failing. */
export function toolOutput(program: string, args: string[]): string {
  const env = { PATH: "/bin:/usr/bin:/usr/sbin", LC_ALL: "C", TZ: "UTC" };
  for (let attempt = 1; ; attempt++) {
    debug(`asks ${basename(program)}`);
    const startedAt = performance.now();
    const { stdout, signal } = spawnSync(program, args, {
      encoding: "latin1",
      env,
      stdio: ["ignore", "pipe", "ignore"],
      maxBuffer: 1 << 28,
    });
    spentMs += performance.now() - startedAt;
    // Ctrl-C on a terminal also ends the tool, and half a list would make live processes seem dead.
    if (signal === null || attempt === MAX_ATTEMPTS) return stdout ?? "";
  }
}
