import { LogFollower, olderHalfOf, type OnGap } from "../../host/logs/bounded-log.js";
import { linesBackwards } from "../../host/logs/line-file.js";
import { sleep } from "../../host/wait.js";

const FOLLOW_PAUSE_MS = 50;

export interface ServiceLogRequest {
  /** How many of the last lines to begin with. By default the whole log is read. */
  lines?: number;
  follow?: boolean;
  signal?: AbortSignal;
}

function tail(files: string[], count: number): Buffer {
  const lines: Buffer[] = [];
  for (const file of files.toReversed()) {
    for (const { bytes, isWhole } of linesBackwards(file)) {
      if (lines.length >= count) break;
      lines.push(isWhole ? Buffer.concat([bytes, Buffer.from("\n")]) : bytes);
    }
  }
  return Buffer.concat(lines.reverse());
}

function* unread(follower: LogFollower, signal: AbortSignal | undefined): Generator<Buffer> {
  for (let bytes = follower.next(); bytes !== undefined && !signal?.aborted; bytes = follower.next()) yield bytes;
}

/** Reads a service's log, which rotates between two files. With `follow`, it goes on until the signal aborts. */
export async function* readServiceLog(log: string, request: ServiceLogRequest, onGap: OnGap): AsyncGenerator<Buffer> {
  const { lines, follow, signal } = request;
  const current = new LogFollower(log, lines === undefined ? "start" : "end", onGap);
  const older = new LogFollower(olderHalfOf(log), "start");
  try {
    if (lines === undefined) yield* unread(older, signal);
    else yield tail([olderHalfOf(log), log], lines);
    older.close();
    yield* unread(current, signal);
    while (follow && !signal?.aborted) {
      await sleep(FOLLOW_PAUSE_MS, signal);
      yield* unread(current, signal);
    }
  } finally {
    older.close();
    current.close();
  }
}
