// Reads Linux's /proc. A sandbox may have a pid namespace of its own and still show the host's /proc. The folders there
// are then named by the host's pids, so this file translates: every pid that goes in or out is of our own namespace.
import { readdirSync, readFileSync, readlinkSync } from "node:fs";

function readEntry(path: string): string {
  try {
    return readFileSync(`/proc/${path}`, "utf8");
  } catch {
    return ""; // It ended meanwhile, or is another user's.
  }
}

type Kind = "pid" | "user" | "mnt" | "net";

function namespaceOf(entry: number | "self", kind: "time" | Kind): string {
  try {
    return readlinkSync(`/proc/${entry}/ns/${kind}`);
  } catch {
    return ""; // The same, or the kernel has no such namespaces.
  }
}

/** Names these namespaces of this process. It is the same for all processes on a system that has none. */
export const ownNamespaces = (kinds: Kind[]): string => kinds.map((kind) => namespaceOf("self", kind)).join(" ");

/** A row of a `status` file. `NSpid` and `NSpgid` have a number for each namespace, from that of /proc inwards. */
function numbersIn(status: string, row: "NSpid" | "NSpgid" | "PPid"): number[] {
  return new RegExp(`^${row}:\\t(.*)$`, "m").exec(status)?.[1]?.split("\t").map(Number) ?? [];
}

let depth: number | undefined;

/** How many pid namespaces ours lies below that of /proc. It is 0 wherever /proc was mounted for ours. */
function ownDepth(): number {
  depth ??= Math.max(numbersIn(readEntry("self/status"), "NSpid").length - 1, 0);
  return depth;
}

const allEntries = (): number[] => readdirSync("/proc").map(Number).filter(Number.isInteger);

/** The number by which our namespace knows the process, or the group, of an entry. It is 0 for one that is outside. */
function ownNumber(entry: number, row: "NSpid" | "NSpgid"): number {
  return numbersIn(readEntry(`${entry}/status`), row)[ownDepth()] ?? 0;
}

let entriesByPid = new Map<number, number>();

/** Finds our namespace's processes in an outer /proc. One in a namespace below ours is known by its parent. */
function findOwnEntries(): Map<number, number> {
  const own = namespaceOf("self", "pid");
  const candidates = allEntries().flatMap((entry) => {
    const status = readEntry(`${entry}/status`);
    const pid = numbersIn(status, "NSpid")[ownDepth()];
    return pid === undefined ? [] : { entry, pid, parent: numbersIn(status, "PPid")[0] };
  });
  const members = new Set(candidates.filter(({ entry }) => namespaceOf(entry, "pid") === own));
  for (const { entry } of members) for (const other of candidates) if (other.parent === entry) members.add(other);
  entriesByPid = new Map([...members].map(({ pid, entry }) => [pid, entry]));
  return entriesByPid;
}

/** The name of a process's folder in /proc. If there is no such process, there is no folder of that name. */
function entryOf(pid: number): number {
  if (ownDepth() === 0) return pid;
  const known = entriesByPid.get(pid);
  if (known !== undefined && ownNumber(known, "NSpid") === pid) return known;
  return findOwnEntries().get(pid) ?? 0;
}

/** The full path of a file in /proc, such as `self/limits` or `4711/fd`. */
export function procPath(path: string): string {
  return `/proc/${path.replace(/^\d+/, (pid) => String(entryOf(Number(pid))))}`;
}

/** Empty if the file cannot be read. */
export const readProc = (path: string): string => readEntry(procPath(path).slice("/proc/".length));

export const listPids = (): number[] => (ownDepth() === 0 ? allEntries() : [...findOwnEntries().keys()]);

/** Translates the parent and the group that a process's `stat` file names. */
export function ownRelatives(pid: number, parent: number, group: number): { parent: number; group: number } {
  if (ownDepth() === 0) return { parent, group };
  return { parent: ownNumber(parent, "NSpid"), group: ownNumber(entryOf(pid), "NSpgid") };
}

/** The pid that a process has in its own namespace, which may lie below ours. */
export const innermostPidOf = (pid: number): number => numbersIn(readProc(`${pid}/status`), "NSpid").at(-1) ?? pid;

/** The kernel gives the machine's first pid namespace this fixed number. */
const FIRST_PID_NAMESPACE = "4026531836";

let namespaces: string | undefined;

/**
 * Names the namespaces in which our pids and start times hold: the pid namespace, and the time namespace, which shifts
 * start times. It is empty where there are none, as on macOS.
 */
export function ownPidNamespace(): string {
  namespaces ??= (["pid", "time"] as const).flatMap((kind) => /\d+/.exec(namespaceOf("self", kind)) ?? []).join("-");
  return namespaces;
}

/** Whether that is the namespace from which every process of the machine can be seen. */
export const isOutermost = (namespace: string): boolean =>
  namespace === "" || namespace.startsWith(FIRST_PID_NAMESPACE);

let bootId: string | undefined;

/** Differs after each start of the machine. */
export const bootName = (): string => (bootId ??= readProc("sys/kernel/random/boot_id").slice(0, 8) || "unknown");

export const machineName = (): string => readProc("sys/kernel/hostname").trim();

/** Identifies the network namespace of a process. It throws if the process cannot be seen. */
export const networkNamespaceOf = (pid: number | "self"): string => readlinkSync(procPath(`${pid}/ns/net`));
