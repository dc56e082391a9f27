// The table of processes, from `ps`. Starting it takes tens of milliseconds, so one listing answers all the questions of
// one look. A look lasts until this process next waits for anything.
import { performance } from "node:perf_hooks";
import { errorCode } from "../../files.js";
import { toolOutput } from "../../tool-output.js";
import type { Identity, ProcessInfo, Processes } from "../system.js";
import { lsof } from "./lsof.js";
import { parsePs, PS_COLUMNS, type PsRow } from "./ps.js";

/**
 * For this long, a pid that still exists is taken to be the process that was listed under it. Pids are handed out in
 * rising order, and no machine goes through all of them so soon.
 */
const TRUSTED_MS = 500;

let latest = { rows: new Map<number, PsRow>(), takenAt: -Infinity, isOfThisLook: false };
let own: ProcessInfo | undefined;

const BLIND =
  "`ps` does not show this process, so live runs cannot be told from dead ones. Allow `ps` in this sandbox.";

function takeListing(): Map<number, PsRow> {
  const rows = new Map(parsePs(toolOutput("ps", ["-AwwE", "-o", PS_COLUMNS])).map((row) => [row.info.pid, row]));
  if (!rows.has(process.pid)) throw new Error(BLIND);
  latest = { rows, takenAt: performance.now(), isOfThisLook: true };
  const listing = latest;
  void Promise.resolve().then(() => (listing.isOfThisLook = false));
  return rows;
}

const isTrusted = (): boolean => performance.now() - latest.takenAt < TRUSTED_MS;

function exists(pid: number): boolean {
  try {
    return Number.isInteger(pid) && pid > 0 && process.kill(pid, 0);
  } catch (error) {
    return errorCode(error) === "EPERM";
  }
}

/** The processes of the look under way, or else of a new one. */
export const currentRows = (): Map<number, PsRow> => (latest.isOfThisLook && isTrusted() ? latest.rows : takeListing());

/** The row of a process that the look under way has listed stays as it is, however long that look takes. */
function rowOf(pid: number): PsRow | undefined {
  return (latest.isOfThisLook && latest.rows.get(pid)) || (exists(pid) ? takeListing().get(pid) : undefined);
}

function find(pid: number): ProcessInfo | undefined {
  if (pid !== process.pid) return rowOf(pid)?.info;
  // Every command asks this as it starts, and listing one process is far quicker than listing all.
  own ??= parsePs(toolOutput("ps", ["-ww", "-o", PS_COLUMNS, "-p", String(pid)]))[0]?.info;
  return own && { ...own, parent: process.ppid };
}

function isRunning({ pid, start }: Identity): boolean {
  if (pid === process.pid) return find(pid)?.start === start;
  if (!exists(pid)) return false;
  if (isTrusted() && latest.rows.get(pid)?.info.start === start) return true;
  return takeListing().get(pid)?.info.start === start;
}

let bootedAt: string | undefined;

const bootName = (): string => (bootedAt ??= find(1)?.start ?? "unknown");

const NOTED = "by-";
const secondsOf = (start: string): number => Number(start.replace(NOTED, ""));

export const processes: Processes = {
  list: () => [...takeListing().values()].map(({ info }) => info),
  find,
  isRunning,
  environmentOf: (pid) => rowOf(pid)?.environment,
  argvOf: (pid) => rowOf(pid)?.argv ?? [],
  workingFolderOf: (pid) => lsof(["-a", "-p", String(pid), "-d", "cwd"])[0]?.name,
  residentBytesOf: (pid) => rowOf(pid)?.residentBytes ?? 0,
  // The child has its pid at this moment. So a process that has the pid later, and had started by now, is that child.
  noteStartOf: () => `${NOTED}${Math.ceil(Date.now() / 1000)}`,
  isNotedStart: (noted, start) => (noted.startsWith(NOTED) ? Number(start) <= secondsOf(noted) : noted === start),
  bootName,
  isOfThisBoot: (start) => secondsOf(start) >= Number(bootName()),
  whyBlind: () => (find(process.pid) === undefined ? BLIND : undefined),
};
