import { readIfPresent } from "../../host/files.js";
import type { ObservedAction } from "../../kernel/isolation/observations.js";
import { commandsFileOf, type WatchedCommand } from "../sessions/watch.js";
import type { Cell } from "./cell.js";

/** A way of observing what the processes of a batch's cells do: tracing or sampling. */
export interface Observer {
  /** The ports on which the observer set tripwires. */
  readonly tripwires: number[];
  /** Call this after the units, while the services are still up. A short run may have fallen between two samples. */
  lookAtServices?(): void;
  /** Call this when the cells have ended. It returns a function that gives each cell's observed actions. */
  finish(): Promise<(cell: Cell) => ObservedAction[] | Promise<ObservedAction[]>>;
}

export function commandsOf({ context }: Cell): WatchedCommand[] {
  const lines = (readIfPresent(commandsFileOf(context.cell.folder)) ?? "").split("\n").slice(0, -1);
  return lines.map((line) => JSON.parse(line) as WatchedCommand);
}
