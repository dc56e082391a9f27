import {
  isAlive,
  isLinux,
  listProcesses,
  OWNER_VARIABLE,
  ownerTagOf,
  signalProcess,
  type Identity,
  type ProcessInfo,
} from "./process-table.js";
import { until } from "./wait.js";

/** A mark has 18 digits: 12 name a run or a service, and 6 one of the commands that it started. */
export function newTagPrefix(): string {
  return String(Math.floor(1e11 + Math.random() * 8e11));
}

export const ownerTagFor = (prefix: string, command: number): string => prefix + String(command % 1e6).padStart(6, "0");

/** For our own helpers, which must outlive whatever started them. No prefix matches it. */
export const UNOWNED_TAG = "900000000000000000";

/** Bash that copies the mark from the environment to the place that no child loses. */
export const COPY_TAG_TO_LIMIT = isLinux ? `ulimit -Sx "$${OWNER_VARIABLE}" 2>/dev/null||:;` : "";

export interface OwnedProcess extends ProcessInfo {
  ownerTag?: string;
}

export interface Owner {
  /** A whole mark, or a prefix. */
  ownerTag: string;
  /** Nothing that it owns is older than this process. */
  startedBy: Identity;
  /** Marks whose processes may stay. */
  spared?: string[];
  /** A process group whose leader has not been reaped, so that its number is still ours. */
  group?: number;
}

/** The owner's processes: those with its mark, and unmarked ones that are in its group or descend from its own. */
export function ownedProcesses({ ownerTag, startedBy, spared, group }: Owner): OwnedProcess[] {
  const owned = new Map<number, OwnedProcess>();
  let untagged: ProcessInfo[] = [];
  for (const info of listProcesses(startedBy)) {
    if (info.pid === process.pid) continue;
    const found = ownerTagOf(info.pid);
    const isOurs = found === undefined ? info.group === group : found.startsWith(ownerTag) && !spared?.includes(found);
    // A fork shows its parent's mark until it runs a program of its own.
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

export interface Stopping {
  signal: NodeJS.Signals;
  /** Asked again and again, so that a second Ctrl-C can cut the grace period short. */
  isOverdue(): boolean;
  /** Who gets `signal`. The others get SIGTERM once these are gone. Default: all. */
  isFirst?(info: ProcessInfo): boolean;
}

const KILL_LIMIT_MS = 5000;

/** The signal, a grace period, then SIGKILL. Returns, once they are gone, the processes that it found at first. */
export async function stopProcesses(owner: Owner, { signal, isOverdue, isFirst }: Stopping): Promise<OwnedProcess[]> {
  const found = ownedProcesses(owner);
  if (found.length === 0) return found;
  const byTag = { ...owner, group: undefined };
  const remaining = (known: ProcessInfo[]): ProcessInfo[] => {
    const all = new Map([...known.filter(isAlive), ...ownedProcesses(byTag)].map((info) => [info.pid, info]));
    return [...all.values()];
  };
  // Parents first, so that a script does not take the end of its child as the cue to go on.
  let asked = found
    .filter((info) => isFirst?.(info) ?? true)
    .sort((left, right) => parseInt(left.start) - parseInt(right.start));
  let next = signal;
  do {
    for (const info of asked) signalProcess(info, next);
    for (const info of asked) signalProcess(info, "SIGCONT");
    // A shell's background children ignore SIGINT, so only those that began the tree are waited for.
    const isRoot = ({ pid, parent }: ProcessInfo): boolean => parent === process.pid || pid === owner.group;
    const awaited = next === "SIGINT" ? asked.filter(isRoot) : asked;
    await until(() => isOverdue() || !awaited.some(isAlive));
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
