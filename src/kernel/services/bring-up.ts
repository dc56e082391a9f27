// What `up` does about one service, from what it has seen of it.

export interface RunningService {
  /** It has other ports, another network mode or another public address than a start would give it now. */
  isMisplaced: boolean;
  /** Its declaration, or something else that its variables come from, has changed since its start. */
  isOutdated: boolean;
  /** It was ready once, and its probes now fail. */
  isUnhealthy: boolean;
  /** A run holds it. */
  isInUse: boolean;
  /** `svc <service> run` has it in a terminal. */
  isInTerminal: boolean;
}

export type UpStep =
  | "start"
  /** Leave it as it is, and wait if it is still starting. */
  | "keep"
  /** The same, although it is out of date, because a restart would disturb somebody. */
  | "keep-outdated"
  /** Restart it under its keeper, once the tasks in its `after` have passed. */
  | "restart"
  /** Stop it first, since nothing can use it as it is. Then start it. */
  | "replace"
  /** It does not answer, but somebody may be debugging it. */
  | "refuse";

export function decideUp(running: RunningService | undefined): UpStep {
  if (running === undefined) return "start";
  const { isMisplaced, isOutdated, isUnhealthy, isInUse, isInTerminal } = running;
  if (isUnhealthy && isInTerminal) return "refuse";
  if (isMisplaced && !isInUse && !isInTerminal) return "replace";
  if (isUnhealthy) return "restart";
  if (!isMisplaced && !isOutdated) return "keep";
  return isInUse || isInTerminal ? "keep-outdated" : "restart";
}
