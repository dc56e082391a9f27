// Helpers have no terminal. They write to one log in the state folder: always their crashes, and with NIXFIED_DEBUG all
// that they do.
import { appendFileSync, openSync, renameSync, statSync } from "node:fs";
import { debug, isDebugging, logLine } from "../../host/debug.js";
import { readIfPresent } from "../../host/files.js";
import { messageOf } from "../../model/errors.js";
import { helpersLogOf } from "../state/paths.js";

const MAX_BYTES = 1_000_000;
const CRASHED = "crashed: ";

/** Opens the log for a new helper's stderr, on which Node reports what no code of ours can catch. */
export function openHelpersLog(stateRoot: string): number | undefined {
  const file = helpersLogOf(stateRoot);
  try {
    if ((statSync(file, { throwIfNoEntry: false })?.size ?? 0) > MAX_BYTES) renameSync(file, `${file}.1`);
    return openSync(file, "a", 0o600);
  } catch {
    return undefined; // A full or read-only disk must not keep a helper from starting.
  }
}

/** Called in a helper, appends a line to the log. */
export function writeToHelpersLog(line: string): void {
  try {
    appendFileSync(helpersLogOf(process.env.NIXFIED_STATE_DIR ?? "/nonexistent"), `${line}\n`, { mode: 0o600 });
  } catch {
    // The state folder has been deleted, or its disk is full.
  }
}

/** Called in a helper, records an error that nothing was there to handle. */
export function logCrash(error: unknown): void {
  const message = `${CRASHED}${messageOf(error).split("\n")[0]}`;
  if (isDebugging()) debug(message);
  writeToHelpersLog(`${logLine(message)}\n${(error instanceof Error && error.stack) || ""}`);
}

/** Says how a helper that is gone has ended, as the end of a sentence. */
export function howItEnded(stateRoot: string, pid: number | undefined): string {
  const file = helpersLogOf(stateRoot);
  const mark = `[${pid}] ${CRASHED}`;
  const line = readIfPresent(file)
    ?.split("\n")
    .findLast((one) => one.includes(mark));
  // A pid comes round again, so an old line may be of another process.
  const isRecent = line !== undefined && Date.now() - Date.parse(line.split(" ")[0] ?? "") < 600_000;
  return isRecent ? `crashed (${line.slice(line.indexOf(mark) + mark.length)}). See ${file}` : "was killed";
}
