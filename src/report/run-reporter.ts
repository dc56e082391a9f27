import type { TimedEvent } from "../kernel/runs/events.js";
import type { Plan } from "../kernel/runs/plan.js";
import type { RunRecord, UnitRecord } from "../kernel/runs/records.js";
import type { ServiceSummary } from "../kernel/services/summary.js";
import { LinePrefixer } from "./line-prefixer.js";
import { serviceTable } from "./service-table.js";
import { startMessage, unitMessage } from "./summary.js";
import type { Channel, Level, Terminal } from "./terminal.js";
import { oneLine } from "./text.js";

type Consumer = (chunk: Buffer) => Promise<void> | undefined;

export interface Sink {
  stdout: Consumer;
  stderr: Consumer | undefined;
  flush(): void;
  isBroken(): boolean;
}

export interface ReporterOptions {
  /** True if stdout is reserved for a JSON document. */
  json: boolean;
  /** True if the run is a single task. That task then has stdout to itself, and few messages are printed. */
  isOneTask: boolean;
}

/** Shows a run as plain lines. */
export class RunReporter {
  readonly sharesStdout: boolean;
  protected plan: Plan | undefined;
  protected readonly terminal: Terminal;
  protected readonly units = new Map<string, UnitRecord>();
  protected readonly isOneTask: boolean;

  constructor(terminal: Terminal, { json, isOneTask }: ReporterOptions) {
    this.terminal = terminal;
    this.sharesStdout = !json;
    this.isOneTask = isOneTask;
    terminal.keepsStdoutClear = true;
  }

  note(level: Level, message: string): void {
    this.terminal.note(level, message);
  }

  planned(plan: Plan): void {
    this.plan = plan;
  }

  following(services: ServiceSummary[]): void {
    this.note("INFO", serviceTable(services).join("\n"));
  }

  event(event: TimedEvent, record: RunRecord): void {
    if (event.type === "run.started") {
      for (const unit of record.units) this.units.set(unit.name, unit);
      if (!this.isOneTask || record.network !== "shared") this.note(...startMessage(record));
    } else if (event.type === "unit.started") {
      this.unitStarted(this.units.get(event.unit) as UnitRecord);
    } else if (event.type === "unit.ended") {
      const unit = this.units.get(event.unit) as UnitRecord;
      if (!this.isOneTask && unit.cached) this.terminal.stderr.gather();
      if (!this.isOneTask || unit.status !== "passed" || unit.cached) this.note(...unitMessage(unit));
    }
  }

  protected unitStarted({ name, attempts }: UnitRecord): void {
    if (!this.isOneTask) this.note("INFO", `${oneLine(name)} started${attempts > 1 ? ` (attempt ${attempts})` : ""}`);
  }

  output(name: string, isPrimary: boolean): Sink {
    const { stdout, stderr } = this.terminal;
    const first = this.sharesStdout && (isPrimary || !this.isOneTask) ? stdout : stderr;
    const channels = first === stderr ? [stderr] : [first, stderr];
    const streams = channels.map((channel) => (isPrimary ? passedThrough(channel) : this.prefixed(channel, name)));
    return {
      stdout: (streams[0] as Stream).take,
      stderr: streams[1]?.take,
      flush: () => streams.forEach((stream) => stream.flush()),
      isBroken: () => isPrimary && first.isBroken,
    };
  }

  /** Settles once all buffered output has been written. */
  async close(): Promise<void> {}

  protected prefixOf(name: string): string {
    return `[${name.replace(/[\x00-\x1f\x7f-\x9f]/g, oneLine)}]`;
  }

  protected fitLines(lines: string): string {
    return lines;
  }

  protected writeLines(channel: Channel, lines: Buffer): Promise<void> | undefined {
    return channel.writeLines(lines);
  }

  protected prefixed(channel: Channel, name: string): Stream {
    const prefixer = new LinePrefixer(`${this.prefixOf(name)} `, (lines) => this.fitLines(lines));
    const write = (lines: Buffer | undefined): Promise<void> | undefined => lines && this.writeLines(channel, lines);
    return { take: (chunk) => write(prefixer.take(chunk)), flush: () => void write(prefixer.rest()) };
  }
}

export interface Stream {
  take: Consumer;
  flush: () => void;
}

function passedThrough(channel: Channel): Stream {
  return { take: (chunk) => channel.write(Buffer.from(chunk)), flush: () => undefined };
}
