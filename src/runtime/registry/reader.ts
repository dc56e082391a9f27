import { lineNumbersAt, linesBackwards } from "../../host/logs/line-file.js";
import { mayBeAlive } from "../../host/processes/liveness.js";
import type { StoredEvent } from "../../kernel/runs/events.js";
import { parseEvent } from "../../kernel/runs/parse-event.js";
import { markInterrupted, replay, type RunFold } from "../../kernel/runs/records.js";
import { codedError, usageError } from "../../model/errors.js";
import { eventsFileOf } from "./writer.js";

const MAX_LISTED = 10;

/** Reads the registry from its end, so that recent runs cost the same however long it has grown. */
export class RegistryReader {
  readonly file: string;
  private readonly damagedOffsets = new Set<number>();

  constructor(registryDir: string) {
    this.file = eventsFileOf(registryDir);
  }

  /** Yields events, newest first. With `containing`, lines that lack that text are skipped without being parsed. */
  *events(containing?: string): Generator<StoredEvent> {
    for (const { bytes, offset, isWhole } of linesBackwards(this.file)) {
      if (containing !== undefined && !bytes.includes(containing)) continue;
      const event = parseEvent(bytes.toString("utf8"));
      if (event !== undefined) yield event;
      else if (isWhole) this.damagedOffsets.add(offset);
    }
  }

  /** Gives the numbers of the damaged lines among those read so far. A half-written last line does not count. */
  damagedLines(): number[] {
    return lineNumbersAt(this.file, [...this.damagedOffsets]);
  }

  /** Reads the latest runs, newest first. */
  recentRuns(limit: number): RunFold[] {
    return this.collect(limit);
  }

  run(runId: string): RunFold | undefined {
    return this.collect(1, runId)[0];
  }

  /** Finds the run whose id starts with the prefix. Throws if none or several do. */
  findRun(prefix: string): RunFold {
    const ids: string[] = [];
    for (const event of prefix === "" ? [] : this.events(prefix)) {
      if (event.type !== "run.started" || !event.runId.startsWith(prefix)) continue;
      if (event.runId === prefix) return this.run(prefix) as RunFold;
      ids.push(event.runId);
    }
    if (ids.length === 1) return this.run(ids[0] as string) as RunFold;
    if (ids.length === 0)
      throw codedError("unknown-run", `unknown run ${JSON.stringify(prefix)}. \`nixfied runs\` lists them.`);
    throw usageError(
      `"${prefix}" fits ${ids.length} runs (${ids.slice(0, MAX_LISTED).join(", ")}); give more of the id`,
    );
  }

  private collect(limit: number, runId?: string): RunFold[] {
    const pending = new Map<string, StoredEvent[]>();
    const runs: RunFold[] = [];
    for (const event of this.events(runId)) {
      if (event.runId === undefined || (runId !== undefined && event.runId !== runId)) continue;
      const events = pending.get(event.runId) ?? [];
      pending.set(event.runId, events);
      events.push(event);
      if (event.type !== "run.started") continue;
      pending.delete(event.runId);
      if (runs.push(replay(events.reverse())[0] as RunFold) >= limit) break;
    }
    return runs;
  }

  /**
   * Marks a run as `interrupted` if it has no end and its process is dead. The run is read again first, because it may
   * have ended normally since it was read.
   */
  settled(run: RunFold): RunFold {
    if (run.record.status !== "running" || mayBeAlive(run.started.process)) return run;
    const current = this.run(run.record.runId) ?? run;
    if (current.record.status === "running") markInterrupted(current.record);
    return current;
  }
}
