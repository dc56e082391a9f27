import { spawnSync } from "node:child_process";
import { basename } from "node:path";
import { debug } from "./debug.js";
import { findProgram, machineFolders } from "./programs.js";

const MAX_ATTEMPTS = 3;
const PATIENCE_MS = 3000;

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

/** The lines that one of the user's programs prints. There are none if it is missing, fails or takes long. */
export function answerLines(name: string, ...args: string[]): string[] {
  const program = findProgram([name], machineFolders());
  const result = program && spawnSync(program, args, { encoding: "utf8", timeout: PATIENCE_MS });
  return result && result.status === 0 ? result.stdout.split("\n").filter(Boolean) : [];
}
