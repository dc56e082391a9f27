/** An error that the user can fix. Each line is printed after `ERROR:`, never with a stack trace. */
export class UserError extends Error {
  readonly exitCode: 1 | 2 | 3;
  readonly lines: string[];

  /** Recognises the error by its shape, so that `instanceof` also works where two copies of the package are loaded. */
  static override [Symbol.hasInstance](value: unknown): boolean {
    return value instanceof Error && "exitCode" in value && "lines" in value;
  }

  constructor(exitCode: 1 | 2 | 3, lines: string[]) {
    super(lines.join("\n"));
    this.exitCode = exitCode;
    this.lines = lines;
  }
}

export const failure = (...lines: string[]): UserError => new UserError(1, lines);
export const usageError = (...lines: string[]): UserError => new UserError(2, lines);
export const preconditionError = (...lines: string[]): UserError => new UserError(3, lines);

const IF_STATE = "If Nixfied keeps its state there, point NIXFIED_STATE_DIR at a writable folder.";

const SYSTEM_FIXES: Record<string, string> = {
  ENOSPC: "The disk is full: free some space, or point NIXFIED_STATE_DIR at another disk.",
  EDQUOT: "The disk quota is used up: free some space, or point NIXFIED_STATE_DIR at another disk.",
  EROFS: "The file system is read-only: point NIXFIED_STATE_DIR at a writable folder.",
  EACCES: `Check that path's owner and permissions. ${IF_STATE}`,
  EPERM: `Check that path's owner and permissions. ${IF_STATE}`,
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
  const fix = SYSTEM_FIXES[(error as NodeJS.ErrnoException | null)?.code ?? ""];
  return fix === undefined ? failure(messageOf(error)) : preconditionError(`${messageOf(error)}. ${fix}`);
}
