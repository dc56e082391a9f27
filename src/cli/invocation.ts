import { isForbidden } from "../host/files.js";
import type { Variables } from "../kernel/variables/environment.js";
import { preconditionError } from "../model/errors.js";
import { messageLines, type Terminal } from "../report/terminal.js";
import { openCheckout } from "../runtime/checkout/open-checkout.js";
import { openWorkspace } from "../runtime/checkout/open-workspace.js";
import type { Notifier } from "../runtime/observer.js";
import type { CheckoutPaths } from "../runtime/state/paths.js";
import { StopControl } from "../runtime/stop-control.js";
import type { Project, Workspace } from "../runtime/workspace/workspace.js";
import type { ProjectSource } from "./project/source.js";
import type { Arguments } from "./table/arguments.js";
import type { Command } from "./table/command.js";
import { findCommand } from "./table/lookup.js";

const IN_A_COPY =
  "you are in no checkout of this flake, so this uses a copy of its source, and none of your files. To use a checkout, run the command there, or name it with --project.";

/** One call of a command: its arguments, its terminal and, loaded on demand, its project. */
export class Invocation {
  /** The command as typed, such as `ci` or `svc::postgres::start`. */
  readonly name: string;
  /** The words after the command that are not flags. */
  readonly operands: string[];
  readonly args: Arguments;
  readonly terminal: Terminal;
  readonly caller = { ...process.env } as Variables;
  readonly json: boolean;
  readonly source: ProjectSource;
  private found: Promise<Project | undefined> | undefined;
  private readonly warnings = new Set<string>();

  constructor(args: Arguments, terminal: Terminal, source: ProjectSource) {
    [this.name = "help", ...this.operands] = args.positionals;
    this.args = args;
    this.terminal = terminal;
    this.source = source;
    this.json = terminal.keepsStdoutClear = args.has("json");
  }

  private warnOnce(message: string): void {
    // Completions are asked for in the middle of a line that is being typed.
    if (!this.warnings.has(message) && this.name !== "completion") this.terminal.note("WARN", message);
    this.warnings.add(message);
  }

  async projectIfAny(readOnly = this.args.has("dry-run")): Promise<Project | undefined> {
    this.found ??= this.source.find({
      cwd: process.cwd(),
      named: this.args.text("project"),
      caller: this.caller,
      readOnly,
    });
    const project = await this.found;
    if (project?.warning !== undefined) this.warnOnce(project.warning);
    return project;
  }

  /** Makes the next request for the project read its declaration again. */
  forgetProject(): void {
    this.found = undefined;
  }

  async project(readOnly?: boolean): Promise<Project> {
    const project = await this.projectIfAny(readOnly);
    if (project === undefined) throw this.source.missing(process.cwd());
    return project;
  }

  /** The project, for a command that works in its checkout or on that checkout's state. */
  async placedProject(readOnly?: boolean): Promise<Project> {
    const project = await this.project(readOnly);
    if (project.doubt !== undefined) throw preconditionError(...project.doubt);
    if (project.isReadOnly) this.warnOnce(IN_A_COPY);
    return project;
  }

  findCommand(name: string): Promise<Command> {
    return findCommand(name, async () => (await this.projectIfAny())?.assets);
  }

  /** Opens the project in the caller's slot. With `readOnly` it takes no lease and generates no password. */
  async workspace({
    readOnly = this.args.has("dry-run"),
    isDiagnosis,
    project,
  }: { readOnly?: boolean; isDiagnosis?: boolean; project?: Project } = {}): Promise<Workspace> {
    const exclude = this.args.list("exclude-services");
    const options = {
      caller: this.caller,
      exclude,
      mayLease: !readOnly,
      readOnly,
      isDiagnosis,
      notifier: this.notifier,
    };
    const placed = await this.placedProject(readOnly);
    const workspace = await openWorkspace(project ?? placed, options).catch(async (error: unknown) => {
      // No slot can be leased in a read-only state folder. A run goes on, since one with fresh data needs no lease.
      if (!isForbidden(error) || !(await this.findCommand(this.name)).options.includes("fresh-data")) throw error;
      return openWorkspace(project ?? placed, { ...options, mayLease: false, readOnly: true });
    });
    return { ...workspace, isDry: readOnly };
  }

  /** Opens the checkout's state, for a command that needs no slot. */
  async checkout(): Promise<CheckoutPaths> {
    return openCheckout(await this.placedProject(), this.caller, this.notifier);
  }

  /** Reports on stderr, because a command's stdout may be a script, such as that of `env`. */
  get notifier(): Notifier {
    return { note: (level, message) => void this.terminal.stderr.writeLines(messageLines(level, message)) };
  }

  /** Runs work during which Ctrl-C and other stop signals ask for an orderly stop. */
  async stoppable<Result>(work: (stop: StopControl) => Promise<Result>): Promise<Result> {
    const stop = new StopControl();
    const stopListening = stop.listen();
    return work(stop).finally(stopListening);
  }

  /** Prints the document with `--json`, and otherwise the lines. */
  report(document: unknown, lines: () => string[]): void {
    if (this.json) this.terminal.json(document);
    else for (const line of lines()) this.terminal.print(line);
  }
}

/** Carries out a command, and returns its exit code. */
export type Handler = (invocation: Invocation) => Promise<number>;
