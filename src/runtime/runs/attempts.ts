import { existsSync } from "node:fs";
import { join } from "node:path";
import { isatty } from "node:tty";
import { lastLines } from "../../host/files.js";
import { stopProcesses, type Owner } from "../../host/processes/ownership.js";
import { PipePool } from "../../host/processes/pipes.js";
import { asRunning, startTagged, type Launch, type Running } from "../../host/processes/spawn.js";
import { until } from "../../host/wait.js";
import type { Variables } from "../../kernel/variables/environment.js";
import { failureHints, listenerFacts } from "../../kernel/runs/failure-hints.js";
import { hiddenVariables } from "../../kernel/variables/hermetic.js";
import type { PlannedUnit } from "../../kernel/runs/plan.js";
import type { Target } from "../../kernel/runs/targets.js";
import { STOP_EXIT_CODES, TIMEOUT_EXIT_CODE } from "../../kernel/runs/verdict.js";
import { preconditionError } from "../../model/errors.js";
import { fileNameFor } from "../../model/names.js";
import type { Task } from "../../model/types.js";
import type { Audit } from "../audit/audit.js";
import type { Stretches } from "../cache/entry.js";
import { watchCommand } from "../sessions/watch.js";
import { inProject, type ExportsOf } from "../workspace/variables.js";
import type { ActiveRun } from "./active-run.js";
import { Capture } from "./capture.js";
import { UnitVariables } from "./unit-variables.js";

export interface Attempt {
  /** Settles when the command has exited; after a time-out or an abort, when all its processes are gone. */
  ended: Promise<{ exitCode: number | null; timedOut: boolean }>;
  abort(): void;
}

/** Starts an attempt once `ready` has settled, unless it has been aborted by then. */
export function startingAfter(ready: Promise<unknown>, start: () => Attempt): Attempt {
  let started: Attempt | undefined;
  let isAborted = false;
  const ended = ready.then(() => (isAborted ? { exitCode: null, timedOut: false } : (started = start()).ended));
  const abort = (): void => {
    isAborted = true;
    started?.abort();
  };
  return { ended, abort };
}

/** What the user asked to run. */
export interface RunRequest {
  target: Target;
  /** The words after `--`. */
  args: string[];
  /** True for `exec`, whose command gets every service's variables and has no log. */
  isAdHoc?: boolean;
  /** Run the units that the cache has a result for, too. */
  force?: boolean;
  /** Neither read the cache, nor write to it. */
  isUncached?: boolean;
  /** Run every unit, and report the files that it reads or writes outside its globs. */
  audit?: boolean;
}

/** A task on the terminal receives Ctrl-C directly. It gets this long to react before we signal it again. */
const TERMINAL_HEAD_START_MS = 1000;
const START_WAIT_MS = 5000;

export const hasTerminal = (): boolean => [0, 1, 2].some((descriptor) => isatty(descriptor));

/** Starts the commands of one run. */
export class AttemptLauncher {
  private readonly run: ActiveRun;
  private readonly request: RunRequest;
  /** The units that use the cache. They get no input and no terminal, since the cache could know neither. */
  readonly cacheable: ReadonlySet<string>;
  private variables: UnitVariables;
  private pool: PipePool | undefined;
  private readonly openCaptures = new Map<Capture, Task>();
  /** The captures of each cacheable unit's attempts, which all append to one log. */
  private readonly captures = new Map<string, Capture[]>();
  private readonly audit: Audit | undefined;

  constructor(run: ActiveRun, request: RunRequest, exportsOf: ExportsOf, audit?: Audit) {
    this.audit = audit;
    this.run = run;
    this.request = request;
    const { assets, context } = run.workspace;
    // A cell must really run its units, or it would prove nothing.
    const units = context.cell === undefined && !request.isUncached ? run.plan.units : [];
    this.cacheable = new Set(
      units.flatMap(({ name, taskId }) => (assets.model.tasks[taskId]?.inputs.length ? name : [])),
    );
    this.variables = new UnitVariables(run, exportsOf);
    run.afterProcesses.push(() => {
      this.openCaptures.forEach((task, capture) => capture.close(task.leavesDaemons));
    });
  }

  /** Sets the services' variables for the commands that start from now on. */
  useExports(exportsOf: ExportsOf): void {
    this.variables = new UnitVariables(this.run, exportsOf);
  }

  private isTarget(unit: PlannedUnit): boolean {
    return this.request.target.kind === "task" && unit.name === this.request.target.id;
  }

  /** Tells whether the unit's output passes through unchanged. */
  isPrimary(unit: PlannedUnit): boolean {
    return this.isTarget(unit) && this.run.siblings === undefined;
  }

  /** Tells whether the unit gets the caller's input and terminal. A program that calls the API keeps its own. */
  private takesInput(unit: PlannedUnit): boolean {
    return this.isPrimary(unit) && !this.cacheable.has(unit.name) && !this.run.workspace.project.isEmbedded;
  }

  /** The words after `--`, for the task that was asked for and for the units that a workflow declares. */
  argumentsOf(unit: PlannedUnit): string[] {
    const { target, args } = this.request;
    const declared =
      target.kind === "workflow" ? this.run.workspace.assets.model.workflows[target.id]?.units : undefined;
    return this.isTarget(unit) || Object.hasOwn(declared ?? {}, unit.name) ? args : [];
  }

  /** The unit's log file, or null if its command writes straight to the terminal or to the caller. */
  logOf(unit: PlannedUnit): string | null {
    const isDirect = this.takesInput(unit) && this.run.observer.sharesStdout && (this.request.isAdHoc || hasTerminal());
    return isDirect ? null : join(this.run.folder, "logs", `${fileNameFor(unit.name)}.log`);
  }

  /** Says which parts of a cacheable unit's log came from which stream. */
  stretchesOf(unit: PlannedUnit): Stretches {
    return this.captures.get(unit.name)?.flatMap(({ stretches }) => stretches) ?? [];
  }

  start(unit: PlannedUnit, attempt: number): Attempt {
    const task = this.run.workspace.assets.model.tasks[unit.taskId] as Task;
    const ownerTag = this.run.session.nextOwnerTag();
    this.run.unitOfTag.set(ownerTag, unit.name);
    try {
      return this.supervise(unit, task, ownerTag, attempt);
    } catch (error) {
      return { ended: Promise.resolve(this.couldNotStart(error)), abort: () => undefined };
    }
  }

  private couldNotStart(error: unknown): Awaited<Attempt["ended"]> {
    this.run.fault(error);
    return { exitCode: null, timedOut: false };
  }

  private capture(unit: PlannedUnit, task: Task, log: string): Capture {
    const { session, plan } = this.run;
    const batch = 2 * Math.min(plan.workers, plan.units.length, 32);
    this.pool ??= new PipePool(session.entry.tmpDir, batch);
    const capture: Capture = new Capture(
      this.pool,
      this.run.observer.output(unit.name, this.isPrimary(unit)),
      log,
      {
        onError: (error) => this.run.fault(error),
        onClosed: () => this.openCaptures.delete(capture),
      },
      this.cacheable.has(unit.name),
    );
    this.openCaptures.set(capture, task);
    if (this.cacheable.has(unit.name)) this.captures.set(unit.name, [...(this.captures.get(unit.name) ?? []), capture]);
    return capture;
  }

  private spawn(
    unit: PlannedUnit,
    task: Task,
    ownerTag: string,
    keepTerminal: boolean,
  ): { running: Running; capture?: Capture; env: Variables } {
    const { workspace } = this.run;
    const cwd = inProject(workspace.context, task.workdir ?? ".");
    if (task.workdir !== null && !existsSync(cwd))
      throw preconditionError(`${unit.taskId}: its workdir ${cwd} does not exist`);
    const env = this.variables.of(task, this.request.isAdHoc ? "all" : unit.services, cwd);
    const log = this.logOf(unit);
    const capture = log === null ? undefined : this.capture(unit, task, log);

    const launch: Launch = {
      command: { script: task.command, name: unit.taskId, args: this.argumentsOf(unit) },
      cwd,
      env,
      ownerTag,
      umask: task.hermetic ? "022" : undefined,
      keepTerminal,
      networkPrefix: this.run.session.network?.networkPrefix,
      wrapper:
        this.audit?.wrapperFor(unit, ownerTag, cwd) ??
        watchCommand(workspace.context, { ownerTag, actor: `unit "${unit.name}"`, cwd }),
    };
    return { running: this.launch(launch, capture, this.takesInput(unit)), capture, env };
  }

  private launch(launch: Launch, capture: Capture | undefined, takesInput: boolean): Running {
    const { keptShells, entry } = this.run.session;
    // A cell or an audit never uses a kept shell, because each of its commands must start under a tracer of its own.
    const mayShare = !takesInput && entry.context.cell === undefined && this.audit === undefined;
    if (mayShare && capture !== undefined && keptShells.isWorthwhile(launch.env)) {
      const running = keptShells.start(launch, capture.paths);
      // The fork opens the pipes by path. Keep our write ends open meanwhile, or the pipes would read as closed.
      const closeOurEnds = (): void => capture.closeWriteEnds();
      running.exited.then(closeOurEnds, closeOurEnds);
      return running;
    }
    try {
      const outputs = capture?.stdio ?? (["inherit", "inherit"] as const);
      const started = startTagged({ ...launch, stdio: [takesInput ? "inherit" : "ignore", ...outputs] });
      this.run.session.noteStarted(launch.ownerTag, started.child.pid, started.exited);
      return asRunning(started);
    } finally {
      capture?.closeWriteEnds();
    }
  }

  private explainFailure(unit: PlannedUnit, task: Task, env: Variables): void {
    const log = this.logOf(unit);
    const text = [task.command, ...(log === null ? [] : lastLines(log))].join("\n");
    const hidden = task.hermetic ? hiddenVariables(this.run.workspace.caller, env) : [];
    const { network } = this.run.workspace.context;
    // An install that fails is not explained by the packages that it was to bring.
    const isOfSetup = this.run.workspace.assets.model.setup.tasks.includes(unit.taskId);
    const lacks = this.run.lacks().filter(({ kind }) => !isOfSetup || kind !== "packages");
    const listeners = listenerFacts(this.run.workspace.assets);
    for (const hint of failureHints(unit.taskId, { text, hidden, network, lacks, listeners }))
      this.run.sayOnce(...hint);
  }

  private supervise(unit: PlannedUnit, task: Task, ownerTag: string, attempt: number): Attempt {
    const { stop, session, workspace } = this.run;
    const keepTerminal = this.takesInput(unit) && hasTerminal();
    const { running, capture, env } = this.spawn(unit, task, ownerTag, keepTerminal);
    stop.leavesInterruptsToChild = keepTerminal && this.request.isAdHoc === true;
    let stopping: Promise<unknown> | undefined;
    let timedOut = false;

    const stopAll = async (signal: NodeJS.Signals): Promise<unknown> => {
      const isOverdue = stop.graceOf(stop.isUrgent ? 0 : workspace.assets.model.runs.stopGraceSec * 1000);
      if (keepTerminal && signal === "SIGINT")
        await until(() => running.hasExited || isOverdue(), TERMINAL_HEAD_START_MS);
      await until(() => running.pid !== undefined || running.hasExited, START_WAIT_MS);
      const owner: Owner = {
        ...session.owner,
        ownerTag,
        group: running.hasExited || keepTerminal ? undefined : running.pid,
      };
      return stopProcesses(owner, { signal, isOverdue });
    };
    const onTimeout = (): void => {
      timedOut = stopping === undefined;
      stopping ??= stopAll("SIGTERM");
    };
    const timer = task.timeoutSec > 0 ? setTimeout(onTimeout, task.timeoutSec * 1000) : undefined;

    const settle = async (exitCode: number): Attempt["ended"] => {
      // The child's exit may reach us before the Ctrl-C that caused it does.
      if (keepTerminal && exitCode === STOP_EXIT_CODES.SIGINT && stop.signal === undefined) stop.request("SIGINT");
      stop.leavesInterruptsToChild = false;
      // Stop what a failed attempt left running, because it could hold a port or a lock that the retry needs.
      if (exitCode !== 0 && attempt < unit.maxAttempts) stopping ??= stopAll("SIGTERM");
      if (stopping !== undefined) await stopping;
      else if (task.leavesDaemons) session.spare(ownerTag);
      capture?.drain();
      // An exit code above 128 means a signal, for which hints about missing variables would mislead.
      if (exitCode > 0 && exitCode < 128 && stopping === undefined) this.explainFailure(unit, task, env);
      return { exitCode: timedOut ? TIMEOUT_EXIT_CODE : exitCode, timedOut };
    };
    return {
      ended: running.exited
        .finally(() => clearTimeout(timer))
        .then(settle)
        .catch((error: unknown) => this.couldNotStart(error)),
      abort: () => void (stopping ??= stopAll(stop.signal === "SIGINT" ? "SIGINT" : "SIGTERM")),
    };
  }
}
