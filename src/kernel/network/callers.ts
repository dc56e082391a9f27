import type { ProcessIdentity } from "../runs/events.js";

/** The clues to which slot a process belongs to. */
export interface ProcessOrigin extends ProcessIdentity {
  /** The owner tag that the process inherited. */
  ownerTag?: string;
  /** The id of the run, service or test slot that the process's environment names. */
  sessionId?: string;
  /** The system does not show its variables, as macOS does not for its own programs. */
  hidesVariables?: boolean;
}

/** A run, a service or a test slot that is using a slot. */
export interface SlotUser {
  id: string;
  /** The prefix of the owner tags of all its commands. */
  ownerTag: string;
  /** A key that identifies one slot of one checkout, together with the data that it uses. */
  slot: string;
  /** For a test slot, the test runner that opened it. */
  openedBy?: ProcessIdentity;
}

function theOnly(slots: (string | undefined)[]): string | undefined {
  return slots.every((slot) => slot === slots[0]) ? slots[0] : undefined;
}

/** Finds the slot of a process. `lineage` holds the process itself, followed by its ancestors. */
function slotOfProcess(lineage: ProcessOrigin[], users: SlotUser[]): string | undefined {
  // A test runner's child that hides its variables is taken to have those of the runner's test slot.
  for (const { pid, start, hidesVariables } of lineage) {
    const opened = users.filter(({ openedBy }) => openedBy?.pid === pid && openedBy.start === start);
    if (opened.length > 0) return theOnly(opened.map(({ slot }) => slot));
    if (!hidesVariables) break;
  }
  // The nearest process with a clue decides. If its owner has ended, a more distant ancestor would only be a guess.
  const { ownerTag, sessionId } =
    lineage.find((origin) => origin.ownerTag !== undefined || origin.sessionId !== undefined) ?? {};
  // The environment wins over the tag: a test runner gives its children the variables of its test slot, but they still
  // inherit the tag of the task that started the runner.
  return users.find((user) => (sessionId === undefined ? ownerTag?.startsWith(user.ownerTag) : user.id === sessionId))
    ?.slot;
}

/**
 * Finds the slot that a connection comes from, given the lineage of each process that holds its socket. Returns
 * undefined unless all of them agree.
 */
export function slotOfCaller(holders: ProcessOrigin[][], users: SlotUser[]): string | undefined {
  return theOnly(holders.map((lineage) => slotOfProcess(lineage, users)));
}

/**
 * How a caller stands to the slots. `none` belongs to no slot. `live` belongs to one that is in use, or to a test runner
 * that has opened one. `stray` has the mark of a run that has ended or that is not among the `users`.
 */
export function tieOf(holders: ProcessOrigin[][], users: SlotUser[]): "none" | "live" | "stray" {
  const origins = holders.flat();
  const isRunner = ({ pid, start }: ProcessOrigin): boolean =>
    users.some(({ openedBy }) => openedBy?.pid === pid && openedBy.start === start);
  if (origins.some(isRunner) || holders.some((lineage) => slotOfProcess(lineage, users) !== undefined)) return "live";
  return origins.some(({ ownerTag, sessionId }) => (ownerTag ?? sessionId) !== undefined) ? "stray" : "none";
}
