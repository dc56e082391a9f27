// Tells whether the process that a lock, a live entry or an event names is still alive. Its pid decides only in the pid
// namespace that it came from. From any other, its beacon does.
import { statfsSync, statSync } from "node:fs";
import { dirname } from "node:path";
import { system } from "../system/current.js";
import { bootName, innermostPidOf, isOutermost, machineName, ownPidNamespace, readProc } from "../system/linux/proc.js";
import { beaconState } from "./beacon.js";
import { isRunningHere, listProcesses, type Identity } from "./process-table.js";

/** `here` and `elsewhere` are alive: in our pid namespace, or in another. `unknown` must be treated as alive. */
export type Liveness = "here" | "elsewhere" | "unknown" | "dead";

/** The kinds of file system that another machine may write to: NFS, SMB, CIFS, SMB2, 9P, FUSE, Ceph and Lustre. */
const SHARED_FILE_SYSTEMS = [0x6969, 0x517b, 0xff534d42, 0xfe534d42, 0x1021997, 0x65735546, 0xc36400, 0xbd00bd0];

/** A container has a name of its own too. It is told from another machine by its beacon, which is older than this boot. */
function isFromBeforeBoot(beacon: string): boolean {
  try {
    const bootedAt = Date.now() - parseFloat(readProc("uptime")) * 1000;
    const changedAt = statSync(beacon, { throwIfNoEntry: false })?.ctimeMs ?? 0;
    return changedAt < bootedAt && !SHARED_FILE_SYSTEMS.includes(statfsSync(dirname(beacon)).type);
  } catch {
    return false;
  }
}

function ofAnotherBoot({ machine, beacon }: Identity): Liveness {
  if (machine === undefined || machine === machineName()) return "dead";
  return beacon !== undefined && isFromBeforeBoot(beacon) ? "dead" : "unknown";
}

/** An earlier release named no namespace. Only the outermost one can rule out that the process is in another. */
function withoutNamespace({ pid, start }: Identity): Liveness {
  if (!isOutermost(ownPidNamespace())) return "unknown";
  const isBelow = listProcesses().some((info) => info.start === start && innermostPidOf(info.pid) === pid);
  return isBelow ? "elsewhere" : "dead";
}

const BY_BEACON = { open: "elsewhere", closed: "dead", unknown: "unknown" } as const;

export function livenessOf(identity: Identity): Liveness {
  const { start, namespace, beacon } = identity;
  if (isRunningHere(identity)) return "here";
  // On Linux a start time is `<ticks>@<boot>`, and on macOS it is seconds. Either may share a folder with the other.
  const boot = start.split("@")[1];
  if (!system.hasNamespaces) return boot === undefined ? "dead" : "unknown";
  if (boot === undefined) return /^\d{10}$/.test(start) ? "unknown" : "dead";
  if (boot !== bootName()) return ofAnotherBoot(identity);
  if (namespace === undefined) return withoutNamespace(identity);
  if (namespace === ownPidNamespace()) return "dead";
  return BY_BEACON[beacon === undefined ? "unknown" : beaconState(beacon)];
}

/** False only if the process is known to have ended. */
export const mayBeAlive = (identity: Identity | undefined): boolean =>
  identity !== undefined && livenessOf(identity) !== "dead";

/** Whether the process may be alive, but its pid means nothing here. */
export function isOutOfReach(identity: Identity): boolean {
  const liveness = livenessOf(identity);
  return liveness === "elsewhere" || liveness === "unknown";
}

/** Names a process for a message, with the place in which its pid holds. */
export function describeProcess(identity: Identity): string {
  const { pid, machine = machineName() } = identity;
  const liveness = livenessOf(identity);
  const host = machine === machineName() ? "" : ` on "${machine}"`;
  if (liveness === "elsewhere") return `pid ${pid} of another pid namespace${host}`;
  return liveness === "unknown" ? `pid ${pid}${host}, which cannot be seen from here and may be alive` : `pid ${pid}`;
}
