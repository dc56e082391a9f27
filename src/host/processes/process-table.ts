import { debug } from "../debug.js";
import { system } from "../system/current.js";
import { machineName, networkNamespaceOf, ownPidNamespace } from "../system/linux/proc.js";
import { OWNER_VARIABLE, type Identity, type ProcessInfo } from "../system/system.js";
import { ownBeacon } from "./beacon.js";

export { OWNER_VARIABLE, type Identity, type ProcessInfo };

export const { argvOf, bootName, environmentOf, workingFolderOf } = system.processes;

/** Identifies the network namespace of a process. The result is empty on a system that has none. */
export const networkOf = (pid: number | "self"): string => (system.hasNamespaces ? networkNamespaceOf(pid) : "");

const isPid = (pid: number): boolean => Number.isInteger(pid) && pid > 0;

export const processInfo = (pid: number): ProcessInfo | undefined =>
  isPid(pid) ? system.processes.find(pid) : undefined;

/** Lists a process, its parent, and so on. */
export function ancestorsOf(pid: number): ProcessInfo[] {
  const line: ProcessInfo[] = [];
  for (
    let one = processInfo(pid);
    one !== undefined;
    one = one.parent === one.pid ? undefined : processInfo(one.parent)
  )
    line.push(one);
  return line;
}

let self: Identity | undefined;

export function ownIdentity(): Identity {
  self ??= {
    pid: process.pid,
    start: processInfo(process.pid)?.start ?? "",
    ...(system.hasNamespaces && { namespace: ownPidNamespace(), machine: machineName() }),
  };
  return system.hasNamespaces ? { ...self, beacon: ownBeacon()?.path } : self;
}

/** Whether the identity is known to come from another pid namespace. */
export const isForeign = ({ namespace }: Identity): boolean =>
  namespace !== undefined && namespace !== ownPidNamespace();

/**
 * Whether the process runs in our own pid namespace. For an identity that was read from a file or a socket, false does
 * not mean dead: ask `liveness.ts`.
 */
export function isRunningHere(identity: Identity): boolean {
  return !isForeign(identity) && isPid(identity.pid) && system.processes.isRunning(identity);
}

/** Lists every process, or only those that started no earlier than the given one. */
export function listProcesses(startedBy?: Identity): ProcessInfo[] {
  const all = system.processes.list(startedBy);
  return startedBy === undefined ? all : all.filter(({ start }) => parseInt(start) >= parseInt(startedBy.start));
}

const TAG_VARIABLE = new RegExp(`(?:^|[\\0 ])${OWNER_VARIABLE}=(\\d{18})`);

/**
 * Returns the owner tag that a process has in its variables, or in a dependable copy. Where there is no such copy, a
 * process may have lost its tag or hide it, and `leaders.ts` has more ways to find it.
 */
export function ownerTagOf(pid: number, environment = environmentOf(pid)): string | undefined {
  const { tagCopy } = system;
  return TAG_VARIABLE.exec(environment ?? "")?.[1] ?? (tagCopy.isDependable() ? tagCopy.read(pid) : undefined);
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
