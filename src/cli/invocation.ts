import { newStopControl, type Notifier, type OperationControls } from "../api/controls.js";
import { ProjectLoader, type Caller } from "../api/project/loader.js";
import type { ProjectSource } from "../api/project/source.js";
import type { Variables } from "../kernel/variables/environment.js";
import type { Assets } from "../model/assets.js";
import { DETACHED_VARIABLE } from "../model/names.js";
import { messageLines, type Terminal } from "../report/terminal.js";
import { stopOnSignals } from "./signals.js";
import type { Arguments } from "./table/arguments.js";
import type { Command } from "./table/command.js";
import { findCommand } from "./table/lookup.js";

/** What differs between `nixfied` and `nixfied-runtime`, which has no compiler. */
export interface Program {
  source: ProjectSource;
  /** Builds the reference files that `docs` and `introspect` read. If it is absent, the assets already include them. */
  publishReference?(assets: Assets): Promise<Record<string, string>>;
}

/** One call of a command: its arguments, its terminal, and the loader of its project for the API's use cases. */
export class Invocation {
  /** The command as typed, such as `ci` or `svc::postgres::start`. */
  readonly name: string;
  /** The words after the command that are not flags. */
  readonly operands: string[];
  readonly args: Arguments;
  readonly terminal: Terminal;
  readonly env: Variables;
  /** The id of the run, if this is the command that `--detach` has started. */
  readonly detachedRun: string | undefined;
  readonly json: boolean;
  readonly program: Program;
  private ownLoader: ProjectLoader | undefined;

  constructor(args: Arguments, terminal: Terminal, program: Program) {
    [this.name = "help", ...this.operands] = args.positionals;
    const { [DETACHED_VARIABLE]: detachedRun, ...env } = process.env;
    this.env = env as Variables;
    this.detachedRun = detachedRun;
    this.args = args;
    this.terminal = terminal;
    this.program = program;
    this.json = terminal.keepsStdoutClear = args.has("json");
  }

  /** It is made on first use, so that a command which needs no project works in a folder that has been deleted. */
  get loader(): ProjectLoader {
    return (this.ownLoader ??= this.loaderWith({}));
  }

  /** Makes another loader for this command line. */
  loaderWith(changes: Partial<Caller>): ProjectLoader {
    const { args, terminal } = this;
    return new ProjectLoader({
      source: this.program.source,
      cwd: process.cwd(),
      env: this.env,
      named: args.text("project"),
      excludeServices: args.list("exclude-services"),
      isDry: args.has("dry-run"),
      // These messages go to stderr, because a command's stdout may be a script, such as that of `env`.
      notifier: { note: (level, message) => void terminal.stderr.writeLines(messageLines(level, message)) },
      ...changes,
    });
  }

  /** Prints a use case's messages as the command's own. */
  get notifier(): Notifier {
    return { note: (level, message) => this.terminal.note(level, message) };
  }

  findCommand(name: string): Promise<Command> {
    return findCommand(name, () => this.loader.assetsIfAny());
  }

  /** Runs work during which Ctrl-C and other stop signals ask for an orderly stop. */
  async stoppable<Result>(work: (controls: OperationControls) => Promise<Result>): Promise<Result> {
    const stop = newStopControl();
    const stopListening = stopOnSignals(stop);
    return work({ ...this.notifier, stop }).finally(stopListening);
  }

  /** Returns a signal that aborts when nobody reads stdout any more, as after `head`. */
  untilReaderIsGone(): AbortSignal {
    const controller = new AbortController();
    this.terminal.onReaderGone(() => controller.abort());
    return controller.signal;
  }

  /** Prints the document with `--json`, and otherwise the lines. */
  report(document: unknown, lines: () => string[]): void {
    if (this.json) this.terminal.json(document);
    else for (const line of lines()) this.terminal.print(line);
  }
}

/** Carries out a command, and returns its exit code. */
export type Handler = (invocation: Invocation) => Promise<number>;
