import type { ProcessIdentity } from "../events.js";

/** What one process shows of where it belongs. */
export interface ProcessOrigin extends ProcessIdentity {
  /** The ownership mark that it inherited. */
  ownerTag?: string;
  /** The id of the run, service or test slot that its variables name. */
  sessionId?: string;
}

/** A run, a service or a test slot. */
export interface SlotUser {
  id: string;
  /** The start of its commands' marks. */
  ownerTag: string;
  /** Names one slot of one checkout, with its data. */
  slot: string;
  /** For a test slot, the test runner that opened it. */
  openedBy?: ProcessIdentity;
}

function theOnly(slots: (string | undefined)[]): string | undefined {
  return slots.every((slot) => slot === slots[0]) ? slots[0] : undefined;
}

/** `lineage` is a process and then its ancestors. */
function slotOfProcess(lineage: ProcessOrigin[], users: SlotUser[]): string | undefined {
  const [self] = lineage;
  const opened = users.filter(({ openedBy }) => openedBy?.pid === self?.pid && openedBy?.start === self?.start);
  if (self !== undefined && opened.length > 0) return theOnly(opened.map(({ slot }) => slot));
  // The nearest that shows anything decides. If that is of no live user, an ancestor's slot would be a guess.
  const { ownerTag, sessionId } =
    lineage.find((origin) => origin.ownerTag !== undefined || origin.sessionId !== undefined) ?? {};
  // A test runner hands its slot's variables to its children, while their mark is still that of the task around it.
  return users.find((user) => (sessionId === undefined ? ownerTag?.startsWith(user.ownerTag) : user.id === sessionId))
    ?.slot;
}

/** The slot that a connection comes from, given each process that holds its socket. Undefined on any doubt. */
export function slotOfCaller(holders: ProcessOrigin[][], users: SlotUser[]): string | undefined {
  return theOnly(holders.map((lineage) => slotOfProcess(lineage, users)));
}
