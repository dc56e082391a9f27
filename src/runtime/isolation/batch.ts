import { availableParallelism } from "node:os";
import type { CheckoutPaths } from "../state/paths.js";
import { PortCensus } from "../validation/port-holders.js";

/** In order: their copies are made; their units have ended; their markers are stored; they have been looked at. */
const GATES = ["start", "end", "marked", "examined"] as const;

/** Cells that run together. Each waits for the others at every gate, so they overlap however short their work is. */
export class CellBatch {
  private readonly size: number;
  private readonly paths: CheckoutPaths;
  private readonly gates = new Map(
    GATES.map((name) => [name, { arrived: new Set<object>(), waiting: [] as (() => void)[] }]),
  );
  private readonly starts = new Map<string, Promise<unknown>[]>();
  private readonly censuses = new Map<string, PortCensus>();

  constructor(size: number, paths: CheckoutPaths) {
    this.size = size;
    this.paths = paths;
  }

  /** Whether its cells must take turns on the processors. */
  get isCrowded(): boolean {
    return this.size > availableParallelism();
  }

  pass(name: (typeof GATES)[number], cell: object): Promise<void> {
    const gate = this.gates.get(name);
    return new Promise((resolve) => {
      gate?.waiting.push(resolve);
      if (gate?.arrived.add(cell).size === this.size) for (const release of gate.waiting.splice(0)) release();
    });
  }

  /** Nobody waits for a cell that is over. */
  leave(cell: object): void {
    for (const name of GATES) void this.pass(name, cell);
  }

  /** Waits for this start, and for those of the same service that other cells have begun by then. */
  async startTogether(service: string, start: Promise<void>): Promise<void> {
    const starts = this.starts.get(service) ?? [];
    this.starts.set(service, starts);
    starts.push(start);
    await start;
    await Promise.allSettled(starts);
  }

  /** Taken by the first cell that asks. */
  census(moment: "before" | "after"): PortCensus {
    if (!this.censuses.has(moment)) this.censuses.set(moment, new PortCensus(this.paths));
    return this.censuses.get(moment) as PortCensus;
  }
}
