// macOS has no spare limit to hold the owner tag. So a command's shell keeps a file open that is named after the tag. Its
// descendants inherit the descriptor, unless a program on the way closes it, as Node and Python do for their children.
import { asciiWord } from "../../ascii-word.js";
import { OWNER_VARIABLE, type TagCopy } from "../system.js";
import { lsof } from "./lsof.js";
import { currentRows } from "./processes.js";
import type { PsRow } from "./ps.js";

/** Scripts use the descriptors up to 9. Node keeps those below 16 from its children, so no helper inherits this one. */
const DESCRIPTOR = 15;

/** What each orphan was found to hold. That cannot change, so `lsof` is asked about each only once. */
let ofOrphans = new Map<string, string | undefined>();

const keyOf = ({ info }: PsRow): string => `${info.pid} ${info.start}`;

function tagsHeldBy(rows: PsRow[]): Map<number, string | undefined> {
  const files = lsof(["-a", "-p", rows.map(({ info }) => info.pid).join(","), "-d", String(DESCRIPTOR)]);
  return new Map(files.map(({ pid, name }) => [pid, /\/owner-(\d{18})\b/.exec(name)?.[1]]));
}

function read(pid: number): string | undefined {
  const rows = currentRows();
  const isVisible = ({ uid }: PsRow): boolean => process.getuid?.() === 0 || uid === process.getuid?.();
  const row = rows.get(pid);
  if (row === undefined || !isVisible(row)) return undefined;
  if (row.info.parent !== 1) return tagsHeldBy([row]).get(pid);
  if (!ofOrphans.has(keyOf(row))) {
    const orphans = [...rows.values()].filter((other) => other.info.parent === 1 && isVisible(other));
    const tags = tagsHeldBy(orphans.filter((other) => !ofOrphans.has(keyOf(other))));
    ofOrphans = new Map(
      orphans.map((other) => [keyOf(other), ofOrphans.get(keyOf(other)) ?? tags.get(other.info.pid)]),
    );
  }
  return ofOrphans.get(keyOf(row));
}

export const tagCopy: TagCopy = {
  shellCode(sessionDir) {
    if (sessionDir === undefined) return "";
    const file = `${asciiWord(sessionDir)}/owner-"$${OWNER_VARIABLE}"`;
    return `{ : >${file}&&exec ${DESCRIPTOR}<${file};} 2>/dev/null||:;`;
  },
  isDependable: () => false,
  read,
};
