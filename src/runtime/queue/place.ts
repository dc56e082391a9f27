import { availableParallelism } from "node:os";
import { ancestorsOf, isRunningHere, ownIdentity } from "../../host/processes/process-table.js";
import { sleep } from "../../host/wait.js";
import type { Plan } from "../../kernel/runs/plan.js";
import { heavyLimit, heavyUnitsOf, waitsFor } from "../../kernel/runs/queue.js";
import type { Notifier } from "../observer.js";
import type { Workspace } from "../workspace/workspace.js";
import { changeQueue, countsHere, describeTicket, storedTickets, type StoredTicket } from "./tickets.js";

const POLL_MS = 25;
/** To ask whether a process lives costs more than to read the queue, above all on macOS. */
const POLLS_PER_LIVENESS_CHECK = 10;

function waitingMessage(ahead: StoredTicket[], limit: number): string {
  const earlier = ahead.length - limit;
  const more = earlier > 0 ? `, behind ${earlier} more` : "";
  return `waiting for ${ahead.slice(0, limit).map(describeTicket).join(" or ")}${more}. NIXFIED_MAX_HEAVY allows ${limit} at once.`;
}

/** A cell belongs to a test that has its place already. */
export const queuedUnitsOf = ({ assets, context }: Workspace, plan: Plan): Plan["units"] =>
  context.cell === undefined ? heavyUnitsOf(assets, plan) : [];

/** One run's place in the queue of heavy runs. */
export class QueuePlace {
  private readonly stateRoot: string;
  private readonly ticket: Omit<StoredTicket, "place">;
  private readonly enclosing: string[];
  private hasJoined = false;

  constructor({ context, settings, project: { parent, isEmbedded } }: Workspace, runId: string, target: string) {
    const limit = heavyLimit(settings.NIXFIED_MAX_HEAVY, availableParallelism());
    this.stateRoot = context.stateRoot;
    this.ticket = { runId, limit, target, checkout: context.checkout, process: ownIdentity(), isEmbedded };
    this.enclosing = parent === undefined ? [] : [parent.id, ...parent.ancestors];
  }

  /** A task that calls another project is not inside a run as far as that project knows, but its process is. */
  private runsAround(): string[] {
    const tickets = storedTickets(this.stateRoot);
    const pids = tickets.length === 0 ? [] : ancestorsOf(process.ppid).map(({ pid }) => pid);
    // A program that calls the API may start many runs and commands, and none of them is inside another.
    const above = tickets.filter(
      (one) => !one.isEmbedded && pids.includes(one.process.pid) && isRunningHere(one.process),
    );
    return [...this.enclosing, ...above.map(({ runId }) => runId)];
  }

  /** Joins the queue. Returns the places that it waits for. */
  join(): StoredTicket[] {
    this.hasJoined = true;
    const tickets = changeQueue(this.stateRoot, { type: "join", ticket: this.ticket, inside: this.runsAround() });
    return waitsFor(tickets, this.ticket.runId);
  }

  /** Returns once the place is admitted, has been left, or `isOver` says so. */
  async wait(ahead: StoredTicket[], notifier: Notifier, isOver: () => boolean = () => false): Promise<void> {
    const { runId, limit } = this.ticket;
    const gone = new Set<string>();
    let said = "";
    for (let polls = 1; ahead.length > 0; polls++) {
      const message = waitingMessage(ahead, Math.min(limit || 1, ahead.length));
      if (message !== said) notifier.note("INFO", (said = message));
      await sleep(POLL_MS);
      if (!this.hasJoined || isOver()) return;
      const tickets = storedTickets(this.stateRoot);
      for (const ticket of polls % POLLS_PER_LIVENESS_CHECK === 1 ? tickets : [])
        if (!countsHere(ticket)) gone.add(ticket.runId);
      const counted = tickets.filter((ticket) => !gone.has(ticket.runId));
      ahead = tickets.some((ticket) => ticket.runId === runId) ? waitsFor(counted, runId) : this.join();
    }
  }

  leave(): void {
    if (!this.hasJoined) return;
    this.hasJoined = false;
    try {
      changeQueue(this.stateRoot, { type: "leave", runIds: [this.ticket.runId] });
    } catch {
      // The ticket stops counting when this process ends.
    }
  }
}
