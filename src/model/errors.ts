import { settingsThatAllow } from "./sandbox-settings.js";

/**
 * The code of each error, with the exit code that goes with it. Programs branch on these, so a code is never renamed.
 * The first three are for errors that have no code of their own. `docs/api.md` explains each.
 */
export const EXIT_CODE_OF = {
  failed: 1,
  usage: 2,
  precondition: 3,
  aborted: 1,
  "service-failed": 1,
  "setup-failed": 1,
  "no-declaration": 2,
  "bad-declaration": 2,
  "unknown-command": 2,
  "unknown-task": 2,
  "unknown-workflow": 2,
  "unknown-service": 2,
  "unknown-run": 2,
  "unknown-checkout": 2,
  "unknown-snapshot": 2,
  "unknown-source": 3,
  "no-snapshot": 3,
  "no-free-slot": 3,
  "slot-busy": 3,
  "slot-closed": 3,
  "port-taken": 3,
  "service-disabled": 3,
  "service-not-running": 3,
  "service-in-use": 3,
  "program-missing": 3,
  "disk-full": 3,
} as const;

export type ErrorCode = keyof typeof EXIT_CODE_OF;

export const generalCodeOf = (exitCode: number): ErrorCode =>
  exitCode === 2 ? "usage" : exitCode === 3 ? "precondition" : "failed";

/** An error that the user can fix. Each line is printed after `ERROR:`, never with a stack trace. */
export class UserError extends Error {
  readonly exitCode: 1 | 2 | 3;
  readonly lines: string[];
  readonly code: ErrorCode;

  /** Recognises the error by its shape, so that `instanceof` also works where two copies of the package are loaded. */
  static override [Symbol.hasInstance](value: unknown): boolean {
    return value instanceof Error && "exitCode" in value && "lines" in value;
  }

  constructor(exitCode: 1 | 2 | 3, lines: string[], code = generalCodeOf(exitCode)) {
    super(lines.join("\n"));
    this.exitCode = exitCode;
    this.lines = lines;
    this.code = code;
  }
}

export const codedError = (code: ErrorCode, ...lines: string[]): UserError =>
  new UserError(EXIT_CODE_OF[code], lines, code);
export const failure = (...lines: string[]): UserError => new UserError(1, lines);
export const usageError = (...lines: string[]): UserError => new UserError(2, lines);
export const preconditionError = (...lines: string[]): UserError => new UserError(3, lines);

const IF_STATE = "If Nixfied keeps its state there, point NIXFIED_STATE_DIR at a writable folder.";

const SYSTEM_FIXES: Record<string, string> = {
  ENOSPC: "The disk is full: free some space, or point NIXFIED_STATE_DIR at another disk.",
  EDQUOT: "The disk quota is used up: free some space, or point NIXFIED_STATE_DIR at another disk.",
  EROFS: `The file system is read-only: point NIXFIED_STATE_DIR at a writable folder. ${settingsThatAllow("state")}`,
  EACCES: `Check that path's owner and permissions. ${IF_STATE}`,
  EPERM: `Check that path's owner and permissions. ${IF_STATE} ${settingsThatAllow("state")}`,
  ENOTDIR: `A part of that path is a file, not a folder. ${IF_STATE}`,
  EEXIST: "Something else is in the way at that path.",
  ELOCKED: "Run this command where that process was started. If you know that it has ended, delete that file.",
  EMFILE: "Too many open files: raise the limit with `ulimit -n`.",
};

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** Turns anything thrown into a `UserError`. Known system errors, such as a full disk, count as preconditions. */
export function asUserError(error: unknown): UserError {
  if (error instanceof UserError) return error;
  const systemCode = (error as NodeJS.ErrnoException | null)?.code ?? "";
  const fix = SYSTEM_FIXES[systemCode];
  if (fix === undefined) return failure(messageOf(error));
  const isFull = systemCode === "ENOSPC" || systemCode === "EDQUOT";
  return codedError(isFull ? "disk-full" : "precondition", `${messageOf(error)}. ${fix}`);
}
