import type { CheckoutPaths } from "../state/paths.js";
import { ListenerSnapshot } from "../validation/port-holders.js";

/**
 * The points at which cells wait for each other, in order: when their copies are made, when their units have ended,
 * when their markers are stored, and when they have been examined.
 */
const GATES = ["start", "end", "marked", "examined"] as const;

/** Cells that run together. Each waits for the others at every gate, so they overlap however short their work is. */
export class CellBatch {
  private readonly size: number;
  private readonly paths: CheckoutPaths;
  private readonly gates = new Map(
    GATES.map((name) => [name, { arrived: new Set<object>(), waiting: [] as (() => void)[] }]),
  );
  private readonly starts = new Map<string, Promise<unknown>[]>();
  private readonly snapshots = new Map<string, ListenerSnapshot>();

  constructor(size: number, paths: CheckoutPaths, onUnitsEnded: () => void) {
    this.gates.get("end")?.waiting.push(onUnitsEnded);
    this.size = size;
    this.paths = paths;
  }

  /** Waits until every cell of the batch has reached the gate. */
  pass(name: (typeof GATES)[number], cell: object): Promise<void> {
    const gate = this.gates.get(name);
    return new Promise((resolve) => {
      gate?.waiting.push(resolve);
      if (gate?.arrived.add(cell).size === this.size) for (const release of gate.waiting.splice(0)) release();
    });
  }

  /** Passes all gates for a cell that has finished, so that the others do not wait for it. */
  leave(cell: object): void {
    for (const name of GATES) void this.pass(name, cell);
  }

  /** Waits for this start of a service, and for the starts of that service that other cells have begun by then. */
  async startTogether(service: string, start: Promise<void>): Promise<void> {
    const starts = this.starts.get(service) ?? [];
    this.starts.set(service, starts);
    starts.push(start);
    await start;
    await Promise.allSettled(starts);
  }

  /** Returns the batch's shared list of listeners for that moment. The first cell that asks takes it. */
  snapshot(moment: "before" | "after"): ListenerSnapshot {
    if (!this.snapshots.has(moment)) this.snapshots.set(moment, new ListenerSnapshot(this.paths));
    return this.snapshots.get(moment) as ListenerSnapshot;
  }
}
