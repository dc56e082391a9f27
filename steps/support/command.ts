import { spawn, type ChildProcessWithoutNullStreams } from "node:child_process";
import { constants } from "node:os";
import { reasonToSkip } from "./needs.js";
import { settlesWithin } from "./waiting.js";

export type Variables = Record<string, string | undefined>;
export type Stream = "stdout" | "stderr" | "output";

const DRAIN_MS = 3000;
const STOP_GRACE_MS = 20_000;
const SHOWN_CHARACTERS = 4000;
/** On a Mac with only its own bash, each run warns of that. The warning is about the machine, and not the scenario. */
const OLD_BASH_WARNING = /^WARN: .*commands run in bash [\d.]+ .*\r?\n/m;

export function shellQuote(word: string): string {
  return `'${word.replaceAll("'", `'\\''`)}'`;
}

export function tail(text: string): string {
  return text.length > SHOWN_CHARACTERS ? `[...]${text.slice(-SHOWN_CHARACTERS)}` : text;
}

/** A process that a scenario started, with all that it has printed. */
export class Command {
  readonly label: string;
  /** The exit code as a shell reports it: 128+N after signal N. Undefined while the command runs. */
  exitCode: number | undefined;
  readonly ended: Promise<void>;
  private readonly child: ChildProcessWithoutNullStreams;
  private readonly chunks: Record<Stream, Buffer[]> = { stdout: [], stderr: [], output: [] };

  constructor(label: string, [program, ...args]: [string, ...string[]], options: { cwd: string; env: Variables }) {
    this.label = label;
    // Detaching keeps the command off the terminal that the suite runs on.
    this.child = spawn(program, args, { ...options, detached: true });
    this.child.stdin.on("error", () => undefined); // The child may end without reading its input.
    for (const stream of ["stdout", "stderr"] as const) {
      this.child[stream].on("data", (chunk: Buffer) => {
        this.chunks[stream].push(chunk);
        this.chunks.output.push(chunk);
      });
    }
    this.ended = this.awaitEnd();
  }

  private async awaitEnd(): Promise<void> {
    const closed = new Promise((resolve) => this.child.once("close", resolve));
    const exitCode = await new Promise<number>((resolve) => {
      this.child.once("exit", (code, signal) => resolve(code ?? 128 + constants.signals[signal ?? "SIGKILL"]));
      this.child.once("error", (error) => {
        this.chunks.stderr.push(Buffer.from(error.message));
        resolve(127);
      });
    });
    // Limit the wait, since a daemon left by the command may hold the pipes open for ever.
    if (!(await settlesWithin(closed, DRAIN_MS))) for (const pipe of this.child.stdio) pipe?.destroy();
    this.exitCode = exitCode;
  }

  get pid(): number {
    return this.child.pid ?? 0;
  }

  text(stream: Stream): string {
    const text = Buffer.concat(this.chunks[stream]).toString();
    const isAboutMachine = OLD_BASH_WARNING.test(text) && reasonToSkip("bash-4") !== undefined;
    return isAboutMachine ? text.split(OLD_BASH_WARNING).join("") : text;
  }

  write(input: string): void {
    this.child.stdin.write(input);
  }

  /** Sends the rest of the command's input, and waits for it to end. */
  async finish(input = ""): Promise<this> {
    this.child.stdin.end(input);
    await this.ended;
    return this;
  }

  signal(signal: NodeJS.Signals): void {
    this.child.kill(signal);
  }

  async stop(): Promise<void> {
    this.signal("SIGTERM");
    if (!(await settlesWithin(this.ended, STOP_GRACE_MS))) this.signal("SIGKILL");
    await this.ended;
  }

  describe(): string {
    const state = this.exitCode === undefined ? "still running" : `exit ${this.exitCode}`;
    const streams = (["stdout", "stderr"] as const).filter((stream) => this.chunks[stream].length > 0);
    return [`$ ${this.label} (${state})`, ...streams.map((name) => `-- ${name}\n${tail(this.text(name))}`)].join("\n");
  }
}
