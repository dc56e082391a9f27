import { recordedTags, tagOfOrphan } from "./leaders.js";
import {
  isRunningHere,
  listProcesses,
  ownerTagOf,
  signalProcess,
  type Identity,
  type ProcessInfo,
} from "./process-table.js";
import { until } from "../wait.js";

/** An owner tag has 18 digits: the first 12 identify a run or a service, and the last 6 one command that it started. */
export function newTagPrefix(): string {
  return String(Math.floor(1e11 + Math.random() * 8e11));
}

export const ownerTagFor = (prefix: string, command: number): string => prefix + String(command % 1e6).padStart(6, "0");

/** The tag of helper processes, which must outlive the run that started them. No run's prefix matches it. */
export const UNOWNED_TAG = "900000000000000000";

export interface OwnedProcess extends ProcessInfo {
  ownerTag?: string;
}

export interface Owner {
  /** One command's whole tag, or the prefix of a run or service. */
  ownerTag: string;
  /** Processes that are older than this one cannot be the owner's, and are not examined. */
  startedBy: Identity;
  /** Processes with these tags are left running. */
  spared?: string[];
  /** The command's process group. Pass it only until its leader is reaped: after that the number may be reused. */
  group?: number;
  /** The file of `leaders.ts`, for a machine on which a process can lose its tag. */
  leadersFile?: string;
}

/** Finds the processes that have the owner's tag, and untagged ones that are in its group or descend from those. */
export function ownedProcesses({ ownerTag, startedBy, spared, group, leadersFile }: Owner): OwnedProcess[] {
  const recordedTagOf = recordedTags(leadersFile === undefined ? [] : [leadersFile]);
  const owned = new Map<number, OwnedProcess>();
  let untagged: ProcessInfo[] = [];
  for (const info of listProcesses(startedBy)) {
    if (info.pid === process.pid) continue;
    const found = ownerTagOf(info.pid) ?? recordedTagOf(info) ?? tagOfOrphan(info);
    const isOurs = found === undefined ? info.group === group : found.startsWith(ownerTag) && !spared?.includes(found);
    // The group's leader always counts: between fork and exec it still shows its parent's tag.
    if (isOurs || info.pid === group) owned.set(info.pid, { ...info, ownerTag: found });
    else if (found === undefined) untagged.push(info);
  }
  for (let count = -1; count !== owned.size;) {
    count = owned.size;
    for (const info of untagged) if (owned.has(info.parent)) owned.set(info.pid, info);
    untagged = untagged.filter(({ pid }) => !owned.has(pid));
  }
  return [...owned.values()];
}

/** Signals each of the owner's processes once. It looks again, since one may have forked before the signal reached it. */
export function signalAll(owner: Owner, signal: NodeJS.Signals): void {
  const done = new Set<number>();
  for (let isNew = true; isNew;) {
    const found = ownedProcesses(owner).filter(({ pid }) => !done.has(pid));
    for (const info of found) signalProcess(info, signal);
    for (const { pid } of found) done.add(pid);
    isNew = found.length > 0 && signal === "SIGSTOP";
  }
}

export interface Stopping {
  signal: NodeJS.Signals;
  /** Tells whether the grace period is over. It is polled, so that a second Ctrl-C can cut the period short. */
  isOverdue(): boolean;
  /** Chooses the processes that get `signal`; by default all do. The others get SIGTERM once these are gone. */
  isFirst?(info: ProcessInfo): boolean;
}

const KILL_LIMIT_MS = 5000;

/** Sends the signal, waits for the grace period, and then sends SIGKILL. Returns the processes that it stopped. */
export async function stopProcesses(owner: Owner, { signal, isOverdue, isFirst }: Stopping): Promise<OwnedProcess[]> {
  const found = ownedProcesses(owner);
  if (found.length === 0) return found;
  const byTag = { ...owner, group: undefined };
  const remaining = (known: ProcessInfo[]): ProcessInfo[] => {
    const all = new Map([...known.filter(isRunningHere), ...ownedProcesses(byTag)].map((info) => [info.pid, info]));
    return [...all.values()];
  };
  // Signal parents first. Otherwise a script would see its child end, and go on to its next command.
  let asked = found
    .filter((info) => isFirst?.(info) ?? true)
    .sort((left, right) => parseInt(left.start) - parseInt(right.start));
  let next = signal;
  do {
    for (const info of asked) signalProcess(info, next);
    for (const info of asked) signalProcess(info, "SIGCONT");
    // A shell's background children ignore SIGINT, so after that signal wait only for the top-level processes.
    const isRoot = ({ pid, parent }: ProcessInfo): boolean => parent === process.pid || pid === owner.group;
    const awaited = next === "SIGINT" ? asked.filter(isRoot) : asked;
    await until(() => isOverdue() || !awaited.some(isRunningHere));
    [asked, next] = [remaining(found), "SIGTERM"];
  } while (asked.length > 0 && !isOverdue());
  await until(() => {
    for (const info of asked) signalProcess(info, "SIGKILL");
    asked = asked.length === 0 ? [] : remaining(asked);
    return asked.length === 0;
  }, KILL_LIMIT_MS);
  return found;
}

export function after(ms: number): () => boolean {
  const deadline = Date.now() + ms;
  return () => Date.now() >= deadline;
}
