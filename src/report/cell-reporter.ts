import type { TimedEvent } from "../kernel/runs/events.js";
import type { RunRecord, UnitRecord } from "../kernel/runs/records.js";
import { LinePrefixer } from "./line-prefixer.js";
import { runMessage, startMessage, summaryMessages, unitMessage } from "./summary.js";
import { messageLines, type Level } from "./terminal.js";
import { oneLine } from "./text.js";

export interface LogFile {
  write(data: string | Buffer): void;
  close(): void;
}

/** Writes one cell of `test-isolation` to its log, as a run would show it in a pipe. */
export class CellReporter {
  readonly sharesStdout = false;
  /** The lines of the runtime's own errors. */
  readonly errors: string[] = [];
  private readonly file: LogFile;
  private readonly ending: { summary: boolean; json: boolean };
  private readonly units = new Map<string, UnitRecord>();

  constructor(file: LogFile, ending: CellReporter["ending"]) {
    this.file = file;
    this.ending = ending;
  }

  note(level: Level, message: string): void {
    if (level === "ERROR") this.errors.push(...message.split("\n"));
    this.say(level, message);
  }

  event(event: TimedEvent, record: RunRecord): void {
    if (event.type === "run.started") {
      for (const unit of record.units) this.units.set(unit.name, unit);
      this.say(...startMessage(record));
    } else if (event.type === "unit.started") this.say("INFO", `${oneLine(event.unit)} started`);
    else if (event.type === "unit.ended") this.say(...unitMessage(this.units.get(event.unit) as UnitRecord));
    else if (event.type === "run.ended") {
      for (const message of [...(this.ending.summary ? summaryMessages(record) : []), runMessage(record)])
        this.say(...message);
      if (this.ending.json) this.file.write(`${JSON.stringify(record, null, 2)}\n`);
    }
  }

  output(name: string): { stdout(chunk: Buffer): undefined; stderr: undefined; flush(): void; isBroken(): boolean } {
    const prefixer = new LinePrefixer(`[${oneLine(name)}] `);
    const write = (lines: Buffer | undefined): undefined => void (lines && this.file.write(lines));
    return {
      stdout: (chunk) => write(prefixer.take(chunk)),
      stderr: undefined,
      flush: () => write(prefixer.rest()),
      isBroken: () => false,
    };
  }

  close(): void {
    this.file.close();
  }

  private say(level: Level, message: string): void {
    this.file.write(messageLines(level, message));
  }
}
