import { createReadStream, statSync } from "node:fs";
import type { TimedEvent } from "../kernel/runs/events.js";
import type { RunRecord, UnitRecord } from "../kernel/runs/records.js";
import { workflowCommand } from "./github.js";
import { readableName } from "./markup.js";
import { RunReporter, type Sink } from "./run-reporter.js";
import { unitMessage } from "./summary.js";
import type { Channel } from "./terminal.js";

/**
 * Keeps a task's output from being read as commands by the GitHub Actions runner. The runner obeys `##[` anywhere in a
 * line, and `::` at the start of one or after a lone carriage return. Other line starts already have the unit's prefix.
 */
function withoutRunnerCommands(lines: Buffer): Buffer {
  const text = lines.toString("latin1");
  return Buffer.from(text.replaceAll("##[", "## [").replace(/\r(?!\n)/g, "\r| "), "latin1");
}

/**
 * Folds each unit's output into a GitHub Actions group. Groups cannot overlap, so parallel units are replayed from
 * their logs as they end. In a serial run the output is live.
 */
export class GithubReporter extends RunReporter {
  private replays = Promise.resolve();
  private openGroup: string | undefined;

  /** Everything goes to one stream, because the runner does not keep the order between two. */
  private get channel(): Channel {
    return this.sharesStdout ? this.terminal.stdout : this.terminal.stderr;
  }

  private get isSerial(): boolean {
    return this.plan?.workers === 1;
  }

  override event(event: TimedEvent, record: RunRecord): void {
    const ended = event.type === "unit.ended" ? this.units.get(event.unit) : undefined;
    if (ended !== undefined && ended.name === this.openGroup) {
      this.openGroup = undefined;
      void this.channel.writeLines(workflowCommand("endgroup"));
    } else if (ended?.log && !this.isSerial) {
      return this.replayLater(ended, ended.log);
    }
    super.event(event, record);
  }

  protected override unitStarted(unit: UnitRecord): void {
    if (!this.isSerial || this.openGroup !== undefined) return super.unitStarted(unit);
    this.openGroup = unit.name;
    void this.channel.writeLines(workflowCommand("group", readableName(unit.name)));
  }

  override output(name: string): Sink {
    const { take, flush } = this.prefixed(this.channel, name);
    // What a background child writes after its unit has ended misses the replay, so show it live.
    const isLive = (): boolean => this.isSerial || this.units.get(name)?.status !== "running";
    return { stdout: (chunk) => (isLive() ? take(chunk) : undefined), stderr: undefined, flush, isBroken: () => false };
  }

  override close(): Promise<void> {
    return this.replays;
  }

  protected override writeLines(channel: Channel, lines: Buffer): Promise<void> | undefined {
    return channel.writeLines(withoutRunnerCommands(lines));
  }

  private replayLater(unit: UnitRecord, log: string): void {
    const size = statSync(log, { throwIfNoEntry: false })?.size ?? 0;
    const replay = async (): Promise<void> => {
      const { take, flush } = this.prefixed(this.channel, unit.name);
      void this.channel.writeLines(workflowCommand("group", readableName(unit.name)));
      try {
        for await (const chunk of createReadStream(log, { end: size - 1 })) await take(chunk as Buffer);
      } catch {
        this.note("WARN", `the log ${log} could not be read`);
      }
      flush();
      void this.channel.writeLines(workflowCommand("endgroup"));
    };
    this.replays = this.replays.then(size > 0 ? replay : undefined).then(() => this.note(...unitMessage(unit)));
  }
}
