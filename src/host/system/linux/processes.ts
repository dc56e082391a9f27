import { readlinkSync } from "node:fs";
import type { Identity, ProcessInfo, Processes } from "../system.js";
import { bootName, listPids, ownPidNamespace, ownRelatives, procPath, readProc } from "./proc.js";

/** The fields of /proc/<pid>/stat that we use: name, state, parent, group, number of threads and start time. */
const STAT_FIELDS = /^\d+ \((.*)\) (\S) (\d+) (-?\d+)(?: \S+){14} (\d+) \S+ (\d+) /s;

function find(pid: number): ProcessInfo | undefined {
  const fields = STAT_FIELDS.exec(readProc(`${pid}/stat`));
  // A main thread that ended shows as a zombie while the other threads still hold the process's ports and files.
  if (fields === null || ((fields[2] === "Z" || fields[2] === "X") && Number(fields[5]) <= 1)) return undefined;
  const name = fields[1] as string;
  return { pid, ...ownRelatives(pid, Number(fields[3]), Number(fields[4])), start: `${fields[6]}@${bootName()}`, name };
}

/**
 * Linux hands out pids in rising order until it runs out, and no machine uses them all in one second. So in this
 * process's first second, every younger process has a higher pid, unless the newest pid of all is lower.
 */
function lowestPidSince(startedBy: Identity | undefined): number {
  const isThisProcess =
    startedBy?.pid === process.pid && (startedBy.namespace ?? ownPidNamespace()) === ownPidNamespace();
  if (!isThisProcess || process.uptime() >= 1) return 1;
  const newestPid = Number(readProc("loadavg").split(" ")[4]);
  return newestPid >= process.pid ? process.pid : 1;
}

function list(startedBy: Identity | undefined): ProcessInfo[] {
  const pids = listPids();
  // Ask after listing, so that the answer covers every process in the list.
  const lowest = lowestPidSince(startedBy);
  return pids.flatMap((pid) => (pid >= lowest && find(pid)) || []);
}

function workingFolderOf(pid: number): string | undefined {
  try {
    return readlinkSync(procPath(`${pid}/cwd`));
  } catch {
    return undefined;
  }
}

const BLIND =
  "/proc does not show this process, so live runs cannot be told from dead ones. Mount /proc in this sandbox.";

export const processes: Processes = {
  list,
  find,
  isRunning: ({ pid, start }) => find(pid)?.start === start,
  environmentOf: (pid) => readProc(`${pid}/environ`),
  argvOf: (pid) => readProc(`${pid}/cmdline`).split("\0").filter(Boolean),
  workingFolderOf,
  residentBytesOf: (pid) => 1024 * Number(/^VmRSS:\s*(\d+)/m.exec(readProc(`${pid}/status`))?.[1] ?? 0),
  noteStartOf: (pid) => find(pid)?.start,
  isNotedStart: (noted, start) => noted === start,
  bootName,
  isOfThisBoot: (start) => start.endsWith(`@${bootName()}`),
  whyBlind: () => (find(process.pid) === undefined ? BLIND : undefined),
};
