// The queue of heavy runs is one file, which all projects in a state folder share.
import { readJson, writeAtomically } from "../../host/files.js";
import { livenessOf } from "../../host/processes/liveness.js";
import { withLockSync } from "../../host/processes/lock.js";
import type { Identity } from "../../host/processes/process-table.js";
import { stepQueue, type QueueInput, type Ticket } from "../../kernel/runs/queue.js";
import { queueFileOf } from "../state/paths.js";

export interface StoredTicket extends Ticket {
  target: string;
  checkout: string;
  process: Identity;
  isEmbedded?: boolean;
}

interface QueueFile {
  version: 1;
  tickets: StoredTicket[];
}

const isTicket = (ticket: Partial<StoredTicket> | null): boolean =>
  [ticket?.runId, ticket?.place, ticket?.target, ticket?.checkout, ticket?.process?.start].every(
    (text) => typeof text === "string",
  );

/** A damaged file counts as an empty queue. The runs that wait then join it again. */
export function storedTickets(stateRoot: string): StoredTicket[] {
  const { version, tickets } = { ...readJson<QueueFile>(queueFileOf(stateRoot)) };
  return version === 1 && Array.isArray(tickets) ? tickets.filter(isTicket) : [];
}

/** A process that cannot be seen, as on another machine, takes none of this one's processors, and might never leave. */
export const countsHere = ({ process }: StoredTicket): boolean => ["here", "elsewhere"].includes(livenessOf(process));

export const liveTickets = (stateRoot: string): StoredTicket[] => storedTickets(stateRoot).filter(countsHere);

/** Applies an input to the queue, from which it first drops the dead. Returns the tickets that count here. */
export function changeQueue(stateRoot: string, input: QueueInput<StoredTicket>): StoredTicket[] {
  const file = queueFileOf(stateRoot);
  return withLockSync(`${file}.lock`, () => {
    const stored = storedTickets(stateRoot);
    const runIds = stored.flatMap(({ runId, process }) => (livenessOf(process) === "dead" ? runId : []));
    const tickets = stepQueue(stepQueue(stored, { type: "leave", runIds }), input);
    writeAtomically(file, JSON.stringify({ version: 1, tickets } satisfies QueueFile));
    return tickets.filter(countsHere);
  });
}

export const describeTicket = ({ runId, target, checkout }: StoredTicket): string =>
  `run ${runId} (${target}) of ${checkout}`;
