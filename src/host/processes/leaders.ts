// On macOS, and on Linux with a limit on file locks, the owner tag is only in the environment. `env -i` drops it, and so do
// servers such as Redis and nginx. There a session also records the first process of each command in a file.
import { appendFileSync, existsSync } from "node:fs";
import { join } from "node:path";
import { readIfPresent } from "../files.js";
import { isLinux, listProcesses, processInfo, readProc, type ProcessInfo } from "./process-table.js";

export const leadersFileIn = (sessionDir: string): string => join(sessionDir, "leaders");

let isLimited: boolean | undefined;

export const canLoseTag = (): boolean =>
  (isLimited ??= !isLinux || !/^Max file locks +\S+ +unlimited/m.test(readProc("self/limits")));

function append(file: string, lines: string[]): void {
  try {
    appendFileSync(file, lines.map((line) => `${line}\n`).join(""), { mode: 0o600 });
  } catch {
    // The session has ended, or its disk is full. The tag in the environment still finds most processes.
  }
}

function hasMembers(group: number): boolean {
  try {
    return process.kill(-group, 0);
  } catch {
    return false;
  }
}

/**
 * Records a command's first process, and with it its group. Once that process has exited, the group's number may come to
 * mean someone else's, so the members that are left are recorded one by one, and the group is closed.
 */
export function recordLeader(file: string, ownerTag: string, pid: number, exited: Promise<unknown>): void {
  const start = processInfo(pid)?.start;
  if (start !== undefined) append(file, [`${ownerTag} group ${pid} ${start}`]);
  const close = (): void => {
    const members = hasMembers(pid) ? listProcesses().filter(({ group }) => group === pid) : [];
    append(file, [
      ...members.map((info) => `${ownerTag} process ${info.pid} ${info.start}`),
      `${ownerTag} closed ${pid} -`,
    ]);
  };
  exited.then(close, close);
}

/** Reads the file, and gives the tag that it has for a process. Each record holds a start time, as a pid may be reused. */
export function recordedTags(file: string | undefined): (info: ProcessInfo) => string | undefined {
  const text = file !== undefined && existsSync(file) ? readIfPresent(file) : undefined;
  const processes = new Map<string, string>();
  const groups = new Map<number, { ownerTag: string; start: string }>();
  for (const line of text?.split("\n").slice(0, -1) ?? []) {
    const [ownerTag = "", kind, pid, start = ""] = line.split(" ");
    if (kind === "closed") groups.delete(Number(pid));
    else processes.set(`${pid} ${start}`, ownerTag);
    if (kind === "group") groups.set(Number(pid), { ownerTag, start });
  }
  const bootOf = (start: string): string | undefined => start.split("@")[1];
  return ({ pid, start, group }) => {
    const leader = groups.get(group);
    const isSameGroup =
      leader !== undefined &&
      bootOf(leader.start) === bootOf(start) &&
      (processInfo(group)?.start ?? leader.start) === leader.start;
    return isSameGroup ? leader.ownerTag : processes.get(`${pid} ${start}`);
  };
}
