import { spawn, type ChildProcessWithoutNullStreams } from "node:child_process";
import { NixfiedError } from "../api/error.js";
import { exitOf } from "../host/processes/spawn.js";
import { generalCodeOf, type ErrorCode } from "../model/errors.js";

export interface CommandResult {
  exitCode: number;
  stdout: string;
  stderr: string;
}

/** How the runtime is started. */
export interface Launcher {
  argv: string[];
  cwd: string;
  env: NodeJS.ProcessEnv;
}

/** A call of the runtime, with what it has printed so far. */
export class Call {
  readonly child: ChildProcessWithoutNullStreams;
  readonly printed = { stdout: "", stderr: "" };
  readonly result: Promise<CommandResult>;

  constructor({ argv: [program = "", ...first], cwd, env }: Launcher, args: string[]) {
    const child = (this.child = spawn(program, [...first, ...args], { cwd, env }));
    child.stdin.on("error", () => undefined); // The child may end without reading its input.
    for (const stream of ["stdout", "stderr"] as const) {
      child[stream].setEncoding("utf8").on("data", (text: string) => (this.printed[stream] += text));
    }
    const closed = new Promise((resolve) => child.once("close", resolve));
    this.result = Promise.all([exitOf(child), closed]).then(([exitCode]) => ({ exitCode, ...this.printed }));
  }

  finish(): Promise<CommandResult> {
    this.child.stdin.end();
    return this.result;
  }
}

/** Parses a JSON object. Returns undefined for any other text. */
export function documentIn<Document>(text: string): Document | undefined {
  try {
    const value: unknown = JSON.parse(text);
    return typeof value === "object" && value !== null ? (value as Document) : undefined;
  } catch {
    return undefined;
  }
}

/** Makes the error for a call that has failed. Its message holds all that the call printed. */
export function exitError(
  what: string,
  { exitCode, code, printed }: { exitCode: number; code?: ErrorCode; printed: string },
): NixfiedError {
  const error = new NixfiedError(`${what} exited ${exitCode}\n${printed.trimEnd()}`, exitCode);
  error.code = code ?? generalCodeOf(exitCode);
  return error;
}

export function errorOf(what: string, { exitCode, stdout, stderr }: CommandResult): NixfiedError {
  // An error's document comes last, and has several lines. Documents of one line each may come before it.
  const last = stdout.slice(stdout.lastIndexOf("\n{") + 1);
  return exitError(what, { exitCode, code: documentIn<{ code?: ErrorCode }>(last)?.code, printed: stderr });
}
