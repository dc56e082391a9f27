import { appendFileSync } from "node:fs";
import { join } from "node:path";
import { isTraced, straceWrapper } from "../../host/observing/strace.js";
import type { SlotContext } from "../state/paths.js";

/** A command that was started in a cell of `test-isolation`. The process that starts it writes this record. */
export interface WatchedCommand {
  ownerTag: string;
  /** Such as `unit "test"` or `service "api"`. */
  actor: string;
  cwd: string;
}

export const commandsFileOf = (folder: string): string => join(folder, "commands.ndjson");
export const traceFileOf = (folder: string, ownerTag: string): string => join(folder, `${ownerTag}.trace`);

/**
 * In a cell of `test-isolation`, records which unit or service a command belongs to, and returns the tracer's prefix.
 */
export function watchCommand({ cell }: SlotContext, command: WatchedCommand): string[] {
  if (cell === undefined) return [];
  appendFileSync(commandsFileOf(cell.folder), `${JSON.stringify(command)}\n`, { mode: 0o600 });
  if (cell.strace === null || isTraced()) return [];
  return straceWrapper(cell.strace, traceFileOf(cell.folder, command.ownerTag), command.ownerTag);
}
