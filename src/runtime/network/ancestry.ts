import { canLoseTag, leadersFileIn, recordedTags, tagOfOrphan } from "../../host/processes/leaders.js";
import {
  argvOf,
  environmentOf,
  ownerTagOf,
  processInfo,
  type ProcessInfo,
} from "../../host/processes/process-table.js";
import { system } from "../../host/system/current.js";
import type { ProcessOrigin } from "../../kernel/network/callers.js";
import { CONTEXT_VARIABLE, type LiveEntry } from "../state/live.js";

const OWN_PROGRAM = /(^|\/)nixfied(-\w+)?(\.cjs)?$/;
const CONTEXT = new RegExp(`(?:^|[\\0 ])${CONTEXT_VARIABLE}=[^\\0]*?/live/([0-9a-f]{12})\\.json`);

/**
 * Returns a function that lists a process and its ancestors, up to the first that has an owner tag or a session id. It
 * serves one look.
 */
export function ancestryAmong(sessions: Pick<LiveEntry, "tmpDir" | "process">[]): (pid: number) => ProcessOrigin[] {
  const recordedTagOf = recordedTags(canLoseTag() ? sessions.map(({ tmpDir }) => leadersFileIn(tmpDir)) : []);

  /** Finds the tag of a process that shows none, unless its parent is of the same command and may show more. */
  function lostTagOf(info: ProcessInfo): string | undefined {
    if (!canLoseTag()) return undefined;
    const recorded = recordedTagOf(info);
    if (recorded !== undefined) {
      const parent = processInfo(info.parent);
      return parent !== undefined && recordedTagOf(parent) === recorded ? undefined : recorded;
    }
    // A quick command may dial before its run has recorded it, and another project's run is not among these sessions.
    const isCommand =
      sessions.some(({ process }) => process.pid === info.parent) ||
      argvOf(info.parent).some((word) => OWN_PROGRAM.test(word));
    return isCommand ? system.tagCopy.read(info.pid) : tagOfOrphan(info);
  }

  return function ancestryOf(pid: number): ProcessOrigin[] {
    const info = processInfo(pid);
    if (info === undefined) return [];
    const environment = environmentOf(pid);
    const sessionId = CONTEXT.exec(environment ?? "")?.[1];
    const ownerTag = ownerTagOf(pid, environment) ?? (sessionId === undefined ? lostTagOf(info) : undefined);
    const origin = { pid, start: info.start, ownerTag, sessionId, hidesVariables: environment === undefined };
    return [origin, ...(ownerTag === undefined && sessionId === undefined ? ancestryOf(info.parent) : [])];
  };
}
