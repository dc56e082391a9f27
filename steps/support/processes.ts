import { execFileSync } from "node:child_process";
import { existsSync, readdirSync, readFileSync, readlinkSync } from "node:fs";

export interface LiveProcess {
  pid: number;
  parent: number;
  commandLine: string;
  /** The process's arguments, variables and working folder, as far as they can be read. */
  traces: string;
}

/** The flag of the kernel's own threads, which are most of the list. */
const KERNEL_THREAD = 0x200000;

function orEmpty(read: () => string): string {
  try {
    return read();
  } catch {
    return ""; // The process has just ended, or belongs to another user.
  }
}

function fromProc(): LiveProcess[] {
  return readdirSync("/proc")
    .filter((name) => /^\d+$/.test(name))
    .flatMap((pid) => {
      const file = (name: string): string => orEmpty(() => readFileSync(`/proc/${pid}/${name}`, "utf8"));
      const [, state, parent, flags] = /^.*\) (\S) (\d+)(?: \S+){4} (\d+)/s.exec(file("stat")) ?? [];
      if (state === undefined || state === "Z" || state === "X" || Number(flags) & KERNEL_THREAD) return [];
      const commandLine = file("cmdline").replaceAll("\0", " ").trim();
      const traces = [commandLine, file("environ"), orEmpty(() => readlinkSync(`/proc/${pid}/cwd`))].join("\n");
      return [{ pid: Number(pid), parent: Number(parent), commandLine, traces }];
    });
}

function fromPs(): LiveProcess[] {
  const list = (flags: string): string[][] =>
    execFileSync("ps", [flags, "-o", "pid=,ppid=,state=,command="], { encoding: "utf8", maxBuffer: Infinity })
      .split("\n")
      .map((line) => /^\s*(\d+)\s+(\d+)\s+[^Z\s]\S*\s+(.*)$/.exec(line)?.slice(1) ?? [])
      .filter((fields) => fields.length > 0);
  const withVariables = new Map(list("-axwwE").map(([pid, , text]) => [pid, text]));
  return list("-axww").map(([pid, parent, commandLine = ""]) => ({
    pid: Number(pid),
    parent: Number(parent),
    commandLine,
    traces: withVariables.get(pid) ?? commandLine,
  }));
}

/**
 * Finds a scenario's live processes: those with its folder in their arguments, variables (it is on PATH) or working
 * folder, and their descendants. A server that overwrites its variables is still found by its working folder.
 */
export function processesOf(folder: string): LiveProcess[] {
  const all = existsSync("/proc/self/stat") ? fromProc() : fromPs();
  const found = new Set(all.filter(({ pid, traces }) => pid !== process.pid && traces.includes(folder)));
  for (const { pid } of found) for (const other of all) if (other.parent === pid) found.add(other);
  return [...found];
}

export function describeProcesses(processes: LiveProcess[]): string {
  return processes.map(({ pid, commandLine }) => `  ${pid} ${commandLine.slice(0, 200)}`).join("\n");
}
