// On macOS, and on Linux with a limit on file locks, a process can lose its owner tag. `env -i` drops the variable, servers
// such as Redis overwrite it, and macOS hides it for its own programs. There a session also records the first process of
// each command in a file, and a process is known by its group or its descent.
import { appendFileSync, existsSync } from "node:fs";
import { join } from "node:path";
import { readIfPresent } from "../files.js";
import { system } from "../system/current.js";
import { listProcesses, ownerTagOf, ownIdentity, processInfo, type ProcessInfo } from "./process-table.js";

export const leadersFileIn = (sessionDir: string): string => join(sessionDir, "leaders");

export const canLoseTag = (): boolean => !system.tagCopy.isDependable();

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

interface Leader {
  ownerTag: string;
  pid: number;
  exited: Promise<unknown>;
  /** A command on the terminal stays in this process's group, and leads none of its own. */
  sharesOurGroup: boolean;
}

/** A pid this far below an earlier one shows that the numbers have started again from the bottom. */
const PIDS_BEFORE_WRAPPING = 20_000;

/**
 * Lists what a command that has exited left in its group. A group that another program leads may hold that program's
 * processes too, so it shows nothing. In the group that we lead, the rest of a pipeline still has its parent, and whatever
 * was there before the command has a lower pid.
 */
function leftInGroup({ pid, sharesOurGroup }: Leader): ProcessInfo[] {
  const group = sharesOurGroup ? process.pid : pid;
  const members = hasMembers(group) ? listProcesses(ownIdentity()).filter((info) => info.group === group) : [];
  const isLater = (info: ProcessInfo): boolean => info.pid > pid || pid - info.pid > PIDS_BEFORE_WRAPPING;
  return sharesOurGroup ? members.filter((info) => info.parent === 1 && isLater(info)) : members;
}

/**
 * Records a command's first process, and with it its group. Once that process has exited, the group's number may come to
 * mean someone else's, so the members that are left are recorded one by one, and the group is closed.
 */
export function recordLeader(sessionDir: string, leader: Leader): void {
  if (!canLoseTag()) return;
  const { ownerTag, pid, exited } = leader;
  const file = leadersFileIn(sessionDir);
  const start = system.processes.noteStartOf(pid);
  if (start !== undefined) append(file, [`${ownerTag} group ${pid} ${start}`]);
  const close = (): void =>
    append(file, [
      ...leftInGroup(leader).map((info) => `${ownerTag} process ${info.pid} ${info.start}`),
      `${ownerTag} closed ${pid} -`,
    ]);
  exited.then(close, close);
}

export type TagReader = (info: ProcessInfo) => string | undefined;

interface Recorded {
  ownerTag: string;
  start: string;
}

/** Reads the files, and gives the tag that they have for a process. Each record holds a start time, as a pid may be reused. */
export function recordedTags(files: string[]): TagReader {
  const processes = new Map<number, Recorded[]>();
  const groups = new Map<number, Recorded>();
  for (const text of files.map((file) => (existsSync(file) ? readIfPresent(file) : undefined))) {
    for (const line of text?.split("\n").slice(0, -1) ?? []) {
      const [ownerTag = "", kind, number, start = ""] = line.split(" ");
      const pid = Number(number);
      if (kind !== "closed") processes.set(pid, [...(processes.get(pid) ?? []), { ownerTag, start }]);
      if (kind === "group") groups.set(pid, { ownerTag, start });
      if (kind === "closed" && groups.get(pid)?.ownerTag === ownerTag) groups.delete(pid);
    }
  }
  const { isNotedStart, isOfThisBoot } = system.processes;
  const isStillItsGroup = (group: number, { start }: Recorded): boolean => {
    const leader = processInfo(group);
    return leader === undefined ? isOfThisBoot(start) : isNotedStart(start, leader.start);
  };
  return ({ pid, start, group }) => {
    const leader = groups.get(group);
    if (leader !== undefined && isStillItsGroup(group, leader)) return leader.ownerTag;
    return processes.get(pid)?.find((record) => isNotedStart(record.start, start))?.ownerTag;
  };
}

/** An orphan has no ancestors to be known by, so for it even a copy of the tag that is slow to read is worth a look. */
export const tagOfOrphan: TagReader = ({ pid, parent }) =>
  parent === 1 && canLoseTag() ? system.tagCopy.read(pid) : undefined;

/** Returns a function that gives any process's owner tag in one look, by all the means that these sessions have. */
export function tagsAmong(sessions: () => { tmpDir: string }[]): (pid: number) => string | undefined {
  if (!canLoseTag()) return (pid) => ownerTagOf(pid);
  const recordedTagOf = recordedTags(sessions().map(({ tmpDir }) => leadersFileIn(tmpDir)));
  const tagOf = (pid: number): string | undefined => {
    const info = pid > 1 ? processInfo(pid) : undefined;
    return info && (ownerTagOf(pid) ?? recordedTagOf(info) ?? tagOfOrphan(info) ?? tagOf(info.parent));
  };
  return tagOf;
}
