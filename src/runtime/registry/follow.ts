import { closeSync, openSync, statSync, watch } from "node:fs";
import { makePrivateFolder } from "../../host/files.js";
import { readAt } from "../../host/logs/line-file.js";
import type { StoredEvent } from "../../kernel/runs/events.js";
import { parseEvent } from "../../kernel/runs/parse-event.js";
import { eventsFileOf } from "./writer.js";

/** The size of the registry, which is where its next event will begin. */
export const registryEnd = (registryDir: string): number =>
  statSync(eventsFileOf(registryDir), { throwIfNoEntry: false })?.size ?? 0;

/** Reads the whole lines after `offset`. A line that is still being written is left for the next call. */
function linesAfter(registryDir: string, offset: number): { lines: string[]; end: number } {
  const size = registryEnd(registryDir);
  // A registry that has become shorter was deleted and begun anew.
  const start = size < offset ? 0 : offset;
  if (size === start) return { lines: [], end: start };
  const descriptor = openSync(eventsFileOf(registryDir), "r");
  try {
    const bytes = readAt(descriptor, start, size - start);
    const length = bytes.lastIndexOf("\n") + 1;
    return { lines: bytes.toString("utf8", 0, length).split("\n").slice(0, -1), end: start + length };
  } finally {
    closeSync(descriptor);
  }
}

/**
 * Yields the events that any process writes after `offset`, and waits on the file system between them. When the signal
 * aborts, it yields those that are already written, and ends.
 */
export async function* followRegistry(
  registryDir: string,
  offset: number,
  signal: AbortSignal | undefined,
): AsyncGenerator<StoredEvent> {
  let wake = (): void => undefined;
  const onChange = (): void => wake();
  const watcher = watch(makePrivateFolder(registryDir), onChange).on("error", onChange);
  signal?.addEventListener("abort", onChange);
  try {
    for (let position = offset; ;) {
      // Listen before reading, so that an event which is written in between is not missed.
      const changed = new Promise<void>((resolve) => (wake = resolve));
      const isLast = signal?.aborted;
      const { lines, end } = linesAfter(registryDir, position);
      position = end;
      yield* lines.flatMap((line) => parseEvent(line) ?? []);
      if (isLast) return;
      await changed;
    }
  } finally {
    signal?.removeEventListener("abort", onChange);
    watcher.close();
  }
}
