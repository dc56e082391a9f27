import { readIfPresent } from "../../host/files.js";
import type { ObservedAction } from "../../kernel/isolation/observations.js";
import { commandsFileOf, type WatchedCommand } from "../sessions/watch.js";
import type { Cell } from "./cell.js";

/** One way of seeing what the processes of a wave's cells do. */
export interface Observer {
  /** The ports that it held as tripwires. */
  readonly tripwires: number[];
  /** Call when the cells have ended. Gives the way to ask for each one's deeds. */
  finish(): Promise<(cell: Cell) => ObservedAction[] | Promise<ObservedAction[]>>;
}

export function commandsOf({ context }: Cell): WatchedCommand[] {
  const lines = (readIfPresent(commandsFileOf(context.watch.folder)) ?? "").split("\n").slice(0, -1);
  return lines.map((line) => JSON.parse(line) as WatchedCommand);
}
