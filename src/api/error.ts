import { asUserError, generalCodeOf, type ErrorCode } from "../model/errors.js";

/** Thrown when Nixfied refuses a call, or fails to carry it out. */
export class NixfiedError extends Error {
  override readonly name = "NixfiedError";
  /** What went wrong. Unlike the message, it stays the same from release to release. */
  code: ErrorCode;
  /** The code with which the command would exit. */
  readonly exitCode: number;

  constructor(message: string, exitCode: number) {
    super(message);
    this.exitCode = exitCode;
    this.code = generalCodeOf(exitCode);
  }
}

/** Turns anything thrown into the one kind of error that callers of the API have to know. */
export function asNixfiedError(cause: unknown): NixfiedError {
  if (cause instanceof NixfiedError) return cause;
  const { lines, exitCode, code } = asUserError(cause);
  return Object.assign(new NixfiedError(lines.join("\n"), exitCode), { code, cause });
}
