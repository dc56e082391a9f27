// Tells whether anyone but this user can change a file or a folder. Root does not count, since root can change anything.
import { statSync, type Stats } from "node:fs";
import { readIfPresent } from "../files.js";

export const ownUid = (): number => process.getuid?.() ?? 0;

/** Finds the row of /etc/passwd or /etc/group that has this id. */
function rowOf(file: string, id: number): string[] | undefined {
  const rows = (readIfPresent(file) ?? "").split("\n").map((line) => line.split(":"));
  return rows.find((row) => row[2] === String(id));
}

/**
 * Whether the group has only this user in it. Systems that give each user such a group often set umask 002. It has the
 * user's name or, where accounts come from a directory service, the user's number.
 */
function isPrivateGroup(gid: number): boolean {
  const [user] = rowOf("/etc/passwd", ownUid()) ?? [];
  const [name, , , members = ""] = rowOf("/etc/group", gid) ?? [];
  if (name === undefined || user === undefined) return gid === ownUid() && members === "";
  return name === user && (members === "" || members === user);
}

export const isOthers = ({ uid }: Stats): boolean => uid !== ownUid() && uid !== 0;

export const isOpenToOthers = ({ mode, gid }: Stats): boolean =>
  (mode & 0o002) !== 0 || ((mode & 0o020) !== 0 && !isPrivateGroup(gid));

/** Follows links. Undefined if there is nothing at the path that this user could open. */
export function statIfReachable(path: string): Stats | undefined {
  try {
    return statSync(path, { throwIfNoEntry: false });
  } catch {
    return undefined;
  }
}

/** Whether the path exists, and only this user can have written what is there. */
export function isWrittenOnlyByUs(path: string): boolean {
  const entry = statIfReachable(path);
  return entry !== undefined && !isOthers(entry) && !isOpenToOthers(entry);
}
