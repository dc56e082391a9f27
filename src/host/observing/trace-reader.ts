import { createReadStream, statSync } from "node:fs";
import { resolve } from "node:path";
import { describeArgv, ProcessActions, type ProcessAction } from "./actions.js";
import {
  internetAddressIn,
  parseCall,
  socketPathIn,
  firstDescriptorTarget,
  textsIn,
  type Call,
} from "./trace-lines.js";

interface Tracee {
  pid: number;
  program: string;
  cwd: string;
}

const BLOCK_BYTES = 4096;
/** Matches the unfinished call of a killed thread, which strace leaves at the start of the next call's line. */
const ABANDONED = /^(?:\d+ +[\w?]+\()+(?=\d+ +\w+\()/;

const isFork = ({ name, result }: Call): boolean => /^(clone3?|v?fork)$/.test(name) && result > 0;
const ONLY_READS = /^\d+ +open\w*\([^"<]*(?:<[^>]*>, )?"(?:[^"\\]|\\.)*", (?:\{flags=)?O_RDONLY/;

/** Follows each process's program and working folder through a trace, and notes what it did. */
class Replay {
  readonly actions = new ProcessActions();
  private readonly tracees = new Map<number, Tracee>();
  /** The call that created each process, by pid. A child's first calls may come before that call in the trace. */
  private readonly forks: Map<number, Call>;
  private readonly seenEarly = new Set<number>();
  private readonly datagramSockets = new Set<string | undefined>();
  private readonly socketsOnPortZero = new Set<string>();
  private readonly firstFolder: string;

  constructor(calls: Call[], cwd: string) {
    this.forks = new Map(
      calls
        .filter(isFork)
        .map((call) => [call.result, call] as const)
        .reverse(),
    );
    this.firstFolder = cwd;
    for (const call of calls) this.take(call, this.traceeOf(call.pid));
  }

  private traceeOf(pid: number): Tracee {
    if (!this.tracees.has(pid)) {
      const fork = this.forks.get(pid);
      this.tracees.set(pid, { pid, program: "?", cwd: this.firstFolder });
      this.seenEarly.add(pid);
      if (fork !== undefined) this.addChild(fork);
    }
    return this.tracees.get(pid) as Tracee;
  }

  private addChild({ pid, args, result: child }: Call): void {
    const parent = this.traceeOf(pid);
    this.tracees.set(child, args.includes("CLONE_THREAD") ? parent : { ...parent, pid: child });
  }

  private take(call: Call, tracee: Tracee): void {
    const { name, args, result } = call;
    if (isFork(call)) return void (this.seenEarly.delete(result) || this.addChild(call));
    if (name === "socket") return void (args.includes("SOCK_STREAM") || this.datagramSockets.add(call.opened));
    if (name === "bind" || name === "connect" || name === "getsockname") return this.takeSocketCall(call, tracee);
    const texts = textsIn(args);
    const paths = texts.map(({ text, folder }) => resolve(tracee.cwd, folder ?? ".", text));
    if (/^(open|creat)/.test(name)) return this.takeOpen(call, paths[0], tracee);
    if (result !== 0) return;
    if (name === "execve") tracee.program = describeArgv(texts.slice(1).map(({ text }) => text));
    else if (name.endsWith("chdir")) tracee.cwd = paths[0] ?? firstDescriptorTarget(args);
    else {
      const effect = /^(mkdir|rmdir)/.test(name) ? "folder" : "file";
      for (const path of /^(sym)?link/.test(name) ? paths.slice(-1) : paths)
        this.actions.add({ type: "write", path, effect }, tracee);
    }
  }

  private takeOpen({ args, opened, error }: Call, named: string | undefined, tracee: Tracee): void {
    if (/\|O_(TMPFILE|PATH)\b/.test(args)) return;
    if (opened?.startsWith("/")) this.actions.add({ type: "write", path: opened, effect: "file" }, tracee);
    else if (error === "EEXIST" && named) this.actions.add({ type: "write", path: named, effect: "attempt" }, tracee);
  }

  private takeSocketCall(call: Call, tracee: Tracee): void {
    const { name, args, result } = call;
    const socket = firstDescriptorTarget(args);
    const address = internetAddressIn(args);
    if (address === undefined) return this.takeLocalSocketCall(call, tracee);
    if (this.datagramSockets.has(socket)) return;
    const { port } = address;
    if (name === "connect") this.actions.add({ type: "connect", ...address }, tracee);
    else if (name === "getsockname") {
      if (this.socketsOnPortZero.has(socket)) this.actions.add({ type: "assigned", port }, tracee);
    } else if (port === 0) this.socketsOnPortZero.add(socket);
    else if (result === 0 || call.error === "EADDRINUSE" || call.error === "EACCES")
      this.actions.add({ type: "listen", port, wasRefused: call.error === "EADDRINUSE" }, tracee);
  }

  private takeLocalSocketCall({ name, args, result, error }: Call, tracee: Tracee): void {
    const named = socketPathIn(args);
    if (named === undefined) return;
    const path = named.startsWith("@") ? named : resolve(tracee.cwd, named);
    // A PostgreSQL client that is given no host connects to a socket file named after the port.
    const port = Number(/\/\.s\.PGSQL\.(\d+)$/.exec(path)?.[1]);
    if (name === "connect" && port > 0) this.actions.add({ type: "connect", host: path, port }, tracee);
    if (name === "bind" && (result === 0 || error === "EADDRINUSE"))
      this.actions.add({ type: "write", path, effect: result === 0 ? "file" : "attempt" }, tracee);
  }
}

/** Parses lines into calls. Read-only opens, which are most of a trace, are dropped without being parsed. */
const callsIn = (lines: string[]): Call[] =>
  lines
    .map((line) => line.replace(ABANDONED, ""))
    .flatMap((line) => (ONLY_READS.test(line) ? [] : (parseCall(line) ?? [])));

/**
 * Reads the actions of a traced command that started in `cwd`. `isWhole` is false if the file is empty or cut short,
 * which means that the tracer failed.
 */
export async function readTrace(file: string, cwd: string): Promise<{ actions: ProcessAction[]; isWhole: boolean }> {
  const calls: Call[][] = [];
  let pending = "";
  for await (const chunk of createReadStream(file, "latin1")) {
    const lines = (pending + chunk).split("\n");
    pending = lines.pop() as string;
    calls.push(callsIn(lines));
  }
  // A killed process may also leave the last line unfinished, but a full disk cuts the file at the end of a block.
  const isCut = pending !== "" && statSync(file).size % BLOCK_BYTES === 0;
  return { actions: new Replay(calls.flat(), cwd).actions.list(), isWhole: calls.length > 0 && !isCut };
}
