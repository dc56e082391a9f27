import { listProcesses, processInfo, type ProcessInfo } from "../processes/process-table.js";
import { system } from "../system/current.js";
import { holdsSocket } from "../system/linux/listeners.js";
import { isOutermost, ownPidNamespace } from "../system/linux/proc.js";
import type { Listener } from "../system/system.js";

export type { Listener };

/** Lists the listeners in this process's network namespace, or in that of the given process. */
export const listListeners = (pid: number | "self" = "self"): Listener[] => system.openFiles.listeners(pid);

/** The process that holds a listener, among the given ones or all. Undefined if this user may not see it. */
export function holderOf({ pid, inode }: Listener, among?: ProcessInfo[]): ProcessInfo | undefined {
  if (pid !== undefined) return among === undefined ? processInfo(pid) : among.find((info) => info.pid === pid);
  return (among ?? listProcesses()).find((info) => holdsSocket(info.pid, inode as string));
}

export function describeHolder(listener: Listener): string {
  const holder = holderOf(listener);
  if (holder !== undefined) return `pid ${holder.pid} (${holder.name})`;
  const where = isOutermost(ownPidNamespace()) ? "" : " that cannot be seen from this pid namespace";
  return `a process of user ${listener.uid}${where}`;
}

/**
 * The names of the processes through which container engines publish ports. Colima, Lima and Rancher Desktop use `ssh`,
 * which may add to its name. Linux cuts a name at 15 characters.
 */
export const FORWARDERS =
  /^(docker|rootless|podman|conmon|slirp4netns|pasta|passt|com\.docke|vpnkit|orbstack|lima|colima|rancher|gvproxy|qemu-|ssh\b)/i;
