import { execFileSync } from "node:child_process";
import { readlinkSync } from "node:fs";
import { basename } from "node:path";
import { debug } from "../debug.js";
import { ownBeacon } from "./beacon.js";
import { listPids, ownPidNamespace, ownRelatives, procPath, readProc } from "./proc.js";

export { readProc };

/** The one place that knows how Linux and macOS list processes. A zombie counts as dead throughout. */

export interface ProcessInfo {
  pid: number;
  parent: number;
  group: number;
  /**
   * The start time, in no fixed format. Together with the pid it identifies a process, even after the pid is reused.
   */
  start: string;
  name: string;
}

/** Names one process. The optional parts are for readers in other pid namespaces; an earlier release wrote none. */
export interface Identity extends Pick<ProcessInfo, "pid" | "start"> {
  /** The namespace in which `pid` and `start` hold. */
  namespace?: string;
  machine?: string;
  /** The path of its beacon. */
  beacon?: string;
}

export const isLinux = process.platform === "linux";
export const OWNER_VARIABLE = "NIXFIED_OWNER";

/** Identifies the network namespace of a process. The result is empty on systems other than Linux. */
export const networkOf = (pid: number | "self"): string => (isLinux ? readlinkSync(procPath(`${pid}/ns/net`)) : "");

/** A tool's output; empty if it found nothing, which `ps` and `lsof` report by failing. */
export function toolOutput(program: string, args: string[]): string {
  try {
    const env = { PATH: "/bin:/usr/bin:/usr/sbin", LC_ALL: "C", TZ: "UTC" };
    return execFileSync(program, args, {
      encoding: "utf8",
      env,
      stdio: ["ignore", "pipe", "ignore"],
      maxBuffer: 1 << 28,
    });
  } catch (error) {
    return String((error as { stdout?: string }).stdout ?? "");
  }
}

let bootId: string | undefined;

/** Differs after each start of the machine. */
export function bootName(): string {
  bootId ??= (isLinux ? readProc("sys/kernel/random/boot_id").slice(0, 8) : processInfo(1)?.start) || "unknown";
  return bootId;
}

export const machineName = (): string => readProc("sys/kernel/hostname").trim();

/** The fields of /proc/<pid>/stat that we use: name, state, parent, group, number of threads and start time. */
const STAT_FIELDS = /^\d+ \((.*)\) (\S) (\d+) (-?\d+)(?: \S+){14} (\d+) \S+ (\d+) /s;

function linuxProcess(pid: number): ProcessInfo | undefined {
  const fields = STAT_FIELDS.exec(readProc(`${pid}/stat`));
  // A main thread that ended shows as a zombie while the other threads still hold the process's ports and files.
  if (fields === null || ((fields[2] === "Z" || fields[2] === "X") && Number(fields[5]) <= 1)) return undefined;
  const name = fields[1] as string;
  return { pid, ...ownRelatives(pid, Number(fields[3]), Number(fields[4])), start: `${fields[6]}@${bootName()}`, name };
}

export function parsePs(output: string): ProcessInfo[] {
  return output.split("\n").flatMap((line) => {
    const [, pid, parent, group, state, start, command] =
      /^\s*(\d+)\s+(\d+)\s+(\d+)\s+(\S+)\s+(.{24})\s+(.*)$/.exec(line) ?? [];
    if (start === undefined || state?.startsWith("Z")) return [];
    const seconds = String(Date.parse(`${start} UTC`) / 1000);
    return [
      { pid: Number(pid), parent: Number(parent), group: Number(group), start: seconds, name: basename(command ?? "") },
    ];
  });
}

const PS_COLUMNS = ["-o", "pid=,ppid=,pgid=,state=,lstart=,comm="];

export function processInfo(pid: number): ProcessInfo | undefined {
  if (!Number.isInteger(pid) || pid <= 0) return undefined;
  return isLinux ? linuxProcess(pid) : parsePs(toolOutput("ps", [...PS_COLUMNS, "-p", String(pid)]))[0];
}

let self: Identity | undefined;

export function ownIdentity(): Identity {
  self ??= {
    pid: process.pid,
    start: processInfo(process.pid)?.start ?? "",
    ...(isLinux && { namespace: ownPidNamespace(), machine: machineName() }),
  };
  return isLinux ? { ...self, beacon: ownBeacon()?.path } : self;
}

/** Whether the identity is known to come from another pid namespace. */
export const isForeign = ({ namespace }: Identity): boolean =>
  namespace !== undefined && namespace !== ownPidNamespace();

/**
 * Whether the process runs in our own pid namespace. For an identity that was read from a file or a socket, false does
 * not mean dead: ask `liveness.ts`.
 */
export function isRunningHere(identity: Identity): boolean {
  return !isForeign(identity) && processInfo(identity.pid)?.start === identity.start;
}

/**
 * Linux hands out pids in rising order until it runs out, and no machine uses them all in one second. So in this
 * process's first second, every younger process has a higher pid, unless the newest pid of all is lower.
 */
function lowestPidSince(startedBy: Identity | undefined): number {
  if (startedBy?.pid !== process.pid || isForeign(startedBy) || process.uptime() >= 1) return 1;
  const newestPid = Number(readProc("loadavg").split(" ")[4]);
  return newestPid >= process.pid ? process.pid : 1;
}

function linuxProcesses(startedBy: Identity | undefined): ProcessInfo[] {
  const pids = listPids();
  // Ask after listing, so that the answer covers every process in the list.
  const lowest = lowestPidSince(startedBy);
  return pids.flatMap((pid) => (pid >= lowest && linuxProcess(pid)) || []);
}

/** Lists every process, or only those that started no earlier than the given one. */
export function listProcesses(startedBy?: Identity): ProcessInfo[] {
  const all = isLinux ? linuxProcesses(startedBy) : parsePs(toolOutput("ps", ["-A", ...PS_COLUMNS]));
  return startedBy === undefined ? all : all.filter(({ start }) => parseInt(start) >= parseInt(startedBy.start));
}

/** The variables that a process started with, as text to search. */
export function environmentOf(pid: number): string {
  return isLinux ? readProc(`${pid}/environ`) : toolOutput("ps", ["-wwE", "-o", "command=", "-p", String(pid)]);
}

/**
 * Returns the owner tag that a process inherited. The tag is in the environment and, on Linux, also in the unused limit
 * on file locks, which survives `env -i` and servers that overwrite their environment with a process title.
 */
export function ownerTagOf(pid: number, environment = environmentOf(pid)): string | undefined {
  const variable = new RegExp(`(?:^|[\\0 ])${OWNER_VARIABLE}=(\\d{18})`);
  return variable.exec(environment)?.[1] ?? /^Max file locks +(\d{18}) /m.exec(readProc(`${pid}/limits`))?.[1];
}

export function workingFolderOf(pid: number): string | undefined {
  if (!isLinux) return /^n(.*)$/m.exec(toolOutput("lsof", ["-a", "-p", String(pid), "-d", "cwd", "-Fn"]))?.[1];
  try {
    return readlinkSync(procPath(`${pid}/cwd`));
  } catch {
    return undefined;
  }
}

/** Sends a signal only if the pid is of our namespace, and still belongs to the same process. */
export function signalProcess(identity: Identity, signal: NodeJS.Signals): void {
  try {
    if (!isRunningHere(identity)) return;
    if (signal !== "SIGCONT") debug(`sends ${signal} to pid ${identity.pid}`);
    process.kill(identity.pid, signal);
  } catch {
    // It ended meanwhile, or runs as another user.
  }
}
