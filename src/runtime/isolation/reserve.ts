import { join } from "node:path";
import { cellsOf, DEFAULT_SLOT_COUNT, slotsForShards } from "../../kernel/isolation/cells.js";
import { cellName } from "../../kernel/isolation/observations.js";
import { ISOLATION_TARGET } from "../../kernel/isolation/report.js";
import { containedPorts } from "../../kernel/slots/network-modes.js";
import { shareOfCells, type Shard, type ShardStamp } from "../../kernel/runs/shards.js";
import { borrowOrder, slotNumbers, slotPorts, type Slot } from "../../kernel/slots/slots.js";
import { codedError } from "../../model/errors.js";
import { ephemeralContext } from "../ephemeral/roots.js";
import { PendingRun } from "../runs/pending-run.js";
import { Session, sessionRequest } from "../sessions/session.js";
import { readLeases } from "../slots/lease-files.js";
import { isIn, Occupancy, withSlotLocks } from "../slots/occupancy.js";
import { describeEntry, newId } from "../state/live.js";
import type { Workspace, ModelInSlot } from "../workspace/workspace.js";

export interface CellRequest {
  envs: string[];
  /** The slots that the user named. Empty if any free ones will do. */
  slots: number[];
  shard: Shard | undefined;
}

function freeSlots({ assets: { model }, context }: ModelInSlot, occupancy: Occupancy, envs: string[]): number[] {
  const leased = readLeases(context).map(({ slot }) => slot);
  // Avoid a slot whose own port is also a usual port, as in `prod` slot 0: the other cells' relay needs that port.
  const routed = context.network === "routed" ? containedPorts(model, context.network) : [];
  const blocksRelay = (cell: Slot): boolean =>
    Object.values(slotPorts(model, cell)).some((port) => routed.includes(port));
  const facts = slotNumbers(model).map((slot) => ({
    slot,
    idle: envs.every((env) => occupancy.isIdle({ env, slot }) && !blocksRelay({ env, slot })),
    leased: leased.includes(slot),
    contested: envs.some((env) => occupancy.isContested({ env, slot })),
  }));
  const free = borrowOrder(facts).slice(0, DEFAULT_SLOT_COUNT);
  if (free.length > 0) return free;
  throw codedError(
    "no-free-slot",
    "test-isolation needs slots to itself, and none is idle. Wait for one, or raise slots.max.",
    ...facts.map(({ slot }) => `slot ${slot}: ${envs.map((env) => occupancy.describe({ env, slot })).find(Boolean)}`),
  );
}

/**
 * Chooses the cells without reserving them. A stranger on a port of a named slot is not refused here, because the test
 * reports it as a violation.
 */
export function chooseCells(
  workspace: ModelInSlot,
  { envs, slots, shard }: CellRequest,
): { cells: Slot[]; shard?: ShardStamp } {
  const { model } = workspace.assets;
  const occupancy = new Occupancy(workspace.context, model);
  const all = cellsOf(
    envs,
    slots.length > 0 ? slots : shard ? slotsForShards(model) : freeSlots(workspace, occupancy, envs),
  );
  const cells = shard === undefined ? all : shareOfCells(all, shard);
  const busy = cells.flatMap((cell) => {
    const user = occupancy.entries.find((entry) => isIn(entry, cell));
    return user ? `slot ${cell.slot} (${cell.env}) is busy: ${describeEntry(user)} is using it.` : [];
  });
  if (busy.length > 0) throw codedError("slot-busy", ...busy, "Wait for it, or name other slots with --slots.");
  return { cells, shard: shard && { ...shard, of: all.map(cellName) } };
}

export interface Reservation {
  /** The session of the test itself. */
  own: Session;
  cells: Session[];
  shard?: ShardStamp;
}

/**
 * Chooses and reserves all cells under a lock, so that two tests that start together get different ones.
 */
export function reserveCells(
  workspace: Workspace,
  request: CellRequest,
  label: string,
  watching: { strace: string | null; copiesDotenv: boolean },
  pending = new PendingRun(),
): Reservation {
  return withSlotLocks(workspace.context, () => {
    const { cells, shard } = chooseCells(workspace, request);
    const facts = { ...sessionRequest(workspace, ISOLATION_TARGET), usesNoSlot: true };
    const own = pending.begin((id) => new Session({ ...facts, id }));
    const sessionFor = (cell: Slot): Session => {
      const id = newId();
      const observation = { folder: join(own.entry.tmpDir, cellName(cell)), ...watching };
      return new Session({
        id,
        kind: "run",
        label,
        context: ephemeralContext(
          { ...workspace.context, ...cell, cell: observation },
          id,
          workspace.assets.model.ephemeral,
        ),
        ancestors: [own.entry.id, ...own.entry.ancestors],
        isBorrowed: true,
        retention: workspace.assets.model.ephemeral,
        ports: Object.values(slotPorts(workspace.assets.model, cell)),
      });
    };
    return { own, cells: cells.map(sessionFor), shard };
  });
}
