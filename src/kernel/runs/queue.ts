// Decides which runs may have heavy units under way. A place is admitted when fewer places than its limit are ahead of
// it. Nothing is ever put ahead of a place, so one that is admitted stays so, and every wait ends.
import { usageError } from "../../model/errors.js";
import type { Assets } from "../../model/assets.js";
import type { Plan } from "./plan.js";

export interface Ticket {
  runId: string;
  /** The run that first took this place. The runs inside it share the place, or it would wait for itself. */
  place: string;
  /** How many places may be admitted at once. 0 is no limit. */
  limit: number;
}

export type QueueInput<Held extends Ticket> =
  /** `inside` names the runs that the joining one was started by. */
  | { type: "join"; ticket: Omit<Held, "place">; inside: string[] }
  /** These runs need no place any more, or have died. */
  | { type: "leave"; runIds: string[] };

export function stepQueue<Held extends Ticket>(queue: readonly Held[], input: QueueInput<Held>): Held[] {
  if (input.type === "leave") return queue.filter(({ runId }) => !input.runIds.includes(runId));
  const { ticket, inside } = input;
  if (queue.some(({ runId }) => runId === ticket.runId)) return [...queue];
  const at = queue.findIndex(({ runId }) => inside.includes(runId));
  const outer = queue[at];
  if (outer === undefined) return [...queue, { ...ticket, place: ticket.runId } as Held];
  // It goes beside the outer run, so that the place keeps its turn if that one leaves first.
  return queue.toSpliced(at + 1, 0, { ...ticket, place: outer.place, limit: outer.limit } as Held);
}

/** The first ticket of each place that the run waits for, in their order. It is empty once the run is admitted. */
export function waitsFor<Held extends Ticket>(queue: readonly Held[], runId: string): Held[] {
  const own = queue.find((ticket) => ticket.runId === runId);
  const firsts = queue.filter(({ place }, at) => queue[at - 1]?.place !== place);
  const ahead = firsts.slice(
    0,
    Math.max(
      0,
      firsts.findIndex(({ place }) => place === own?.place),
    ),
  );
  return own === undefined || own.limit === 0 || ahead.length < own.limit ? [] : ahead;
}

export function heavyLimit(setting: string | undefined, processors: number): number {
  if (!setting) return Math.max(1, Math.floor(processors / 4));
  if (/^\d{1,6}$/.test(setting)) return Number(setting);
  throw usageError(`NIXFIED_MAX_HEAVY must be a whole number, or 0 for no limit, not ${JSON.stringify(setting)}`);
}

export const heavyUnitsOf = ({ model }: Assets, { units }: Pick<Plan, "units">): Plan["units"] =>
  units.filter(({ taskId, skip }) => skip === null && model.tasks[taskId]?.heavy);
