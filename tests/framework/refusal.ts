/** Calls a function that should throw a `UserError`, and returns the error's exit code followed by its lines. */
export function refusal(call: () => unknown): unknown[] {
  try {
    call();
    return ["nothing was thrown"];
  } catch (error) {
    return [error.exitCode, ...error.lines];
  }
}
