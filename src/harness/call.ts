import { spawn, type ChildProcessWithoutNullStreams } from "node:child_process";
import { exitOf } from "../host/processes/spawn.js";

export interface CommandResult {
  exitCode: number;
  stdout: string;
  stderr: string;
}

/** Thrown when a Nixfied command refuses or fails. The message holds the command's error output. */
export class NixfiedError extends Error {
  override readonly name = "NixfiedError";
  readonly exitCode: number;

  constructor(message: string, exitCode: number) {
    super(message);
    this.exitCode = exitCode;
  }
}

/** How the runtime is started. */
export interface Launcher {
  argv: string[];
  cwd: string;
  env: NodeJS.ProcessEnv;
}

/**
 * Splits at newlines only. A regular expression or `readline` would also split at U+2028, which JSON does not escape.
 */
export const wholeLines = (text: string): string[] => text.split("\n").slice(0, -1);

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

  /** Calls back with each warning that the command has printed or prints later. */
  followWarnings(take: (line: string) => void): void {
    let taken = 0;
    const takeNew = (): void => {
      const warnings = wholeLines(this.printed.stderr).filter((line) => line.startsWith("WARN: "));
      for (const line of warnings.slice(taken)) take(line);
      taken = warnings.length;
    };
    this.child.stderr.on("data", takeNew);
    takeNew();
  }

  finish(): Promise<CommandResult> {
    this.child.stdin.end();
    return this.result;
  }
}

export function errorOf(what: string, { exitCode, stderr }: CommandResult): NixfiedError {
  return new NixfiedError(`${what} exited ${exitCode}\n${stderr.trimEnd()}`, exitCode);
}
