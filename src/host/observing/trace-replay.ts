import { join } from "node:path";
import { describeArgv, type ProcessActions } from "./actions.js";
import { fileActions, pathsOf } from "./trace-files.js";
import { firstDescriptorTarget, textsIn, type Call } from "./trace-lines.js";
import { TracedSockets } from "./trace-sockets.js";

interface Tracee {
  pid: number;
  program: string;
  cwd: string;
}

/**
 * The most calls to buffer from processes whose parent is not known yet. If the parent was killed, the trace never
 * shows its `fork`.
 */
const MAX_EARLY_CALLS = 10_000;

const SOCKET_CALL = /^(socket|bind|connect|getsockname)$/;

export interface ReplayOptions {
  /** If true, to start a program counts as reading its file. */
  readsPrograms?: boolean;
}

/** Follows each process's program and working folder through a trace, one call at a time, and notes what it did. */
export class Replay {
  private readonly actions: ProcessActions;
  private readonly firstFolder: string;
  private readonly tracees = new Map<number, Tracee>();
  private readonly sockets = new TracedSockets();
  /** A child's first calls may appear in the trace before the `fork` that created it, so they are buffered by pid. */
  private readonly early = new Map<number, Call[]>();
  private earlyCount = 0;
  private readonly options: ReplayOptions;

  constructor(actions: ProcessActions, cwd: string, options: ReplayOptions = {}) {
    this.options = options;
    this.actions = actions;
    this.firstFolder = cwd;
  }

  get hasBegun(): boolean {
    return this.tracees.size > 0;
  }

  take(call: Call): void {
    const tracee = this.tracees.get(call.pid);
    if (tracee !== undefined) return this.apply(call, tracee);
    if (this.early.get(call.pid)?.push(call) === undefined) this.early.set(call.pid, [call]);
    if (++this.earlyCount > MAX_EARLY_CALLS || !this.hasBegun) this.finish();
  }

  /** Processes the buffered calls whose parent never appeared, and attributes them to an unknown program. */
  finish(): void {
    for (const pid of this.early.keys()) this.begin(pid, { pid, program: "?", cwd: this.firstFolder });
  }

  private begin(pid: number, tracee: Tracee): void {
    const calls = this.early.get(pid) ?? [];
    this.early.delete(pid);
    this.earlyCount -= calls.length;
    this.tracees.set(pid, tracee);
    for (const call of calls) this.apply(call, tracee);
  }

  private apply(call: Call, tracee: Tracee): void {
    const { name, args, result } = call;
    if (/^(clone3?|v?fork)$/.test(name)) {
      if (result > 0) this.begin(result, args.includes("CLONE_THREAD") ? tracee : { ...tracee, pid: result });
    } else if (name.startsWith("exit")) this.tracees.delete(call.pid);
    else if (name === "execve" || name.endsWith("chdir")) this.changeTracee(call, tracee);
    else {
      const actions = SOCKET_CALL.test(name) ? this.sockets.take(call, tracee.cwd) : fileActions(call, tracee.cwd);
      for (const action of actions) this.actions.add(action, tracee);
    }
  }

  private changeTracee(call: Call, tracee: Tracee): void {
    const [path] = pathsOf(call, tracee.cwd);
    if (call.error === "ENOENT" && path !== undefined) this.actions.add({ type: "missing", path }, tracee);
    if (call.result !== 0) return;
    if (call.name !== "execve") return void (tracee.cwd = path ?? firstDescriptorTarget(call.args));
    if (this.options.readsPrograms && path !== undefined) this.actions.add({ type: "read", path }, tracee);
    tracee.program = describeArgv(
      textsIn(call.args)
        .map(({ text }) => text)
        .slice(1),
    );
    // Git looks for `.git` with calls that are not traced, so record that look-up whenever git starts.
    if (tracee.program === "git") this.actions.add({ type: "missing", path: join(tracee.cwd, ".git") }, tracee);
  }
}
