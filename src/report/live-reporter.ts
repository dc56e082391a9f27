import type { TimedEvent } from "../kernel/runs/events.js";
import type { RunRecord, UnitRecord } from "../kernel/runs/records.js";
import type { ServiceSummary } from "../kernel/services/summary.js";
import { forSharedTerminal } from "./line-controls.js";
import { progressRows, type ProgressRow } from "./progress.js";
import { RunReporter, type ReporterOptions } from "./run-reporter.js";
import type { Terminal } from "./terminal.js";
import { alignColumns } from "./text.js";

const REDRAW_MS = 100;
const MAX_ROWS = 12;
const MAX_ALIGNED_NAME = 16;
const SPINNER = "|/-\\";
const ROW_COLOURS: Record<ProgressRow["state"], number> = { run: 1, running: 36, waiting: 2 };
const NAME_COLOURS = [36, 35, 33, 34, 32, 96, 95, 94];

/** Shows a run on a terminal: the plain lines, and beneath them rows that say what is under way. */
export class LiveReporter extends RunReporter {
  readonly showsColour: boolean;
  private readonly startingServices = new Map<string, number>();
  private readonly timer = setInterval(() => this.draw(), REDRAW_MS).unref();
  private record: RunRecord | undefined;
  private frames = 0;
  /** Each name keeps its colour, however often its command starts. */
  private readonly colours = new Map<string, number>();
  /** The services whose output is followed. */
  private followed: ServiceSummary[] = [];

  constructor(terminal: Terminal, options: ReporterOptions, hasColour: boolean) {
    super(terminal, options);
    this.showsColour = hasColour;
  }

  serviceStarting(name: string, settled: Promise<unknown>): void {
    const forget = (): void => void this.startingServices.delete(name);
    this.startingServices.set(name, Date.now());
    settled.then(forget, forget);
  }

  override following(services: ServiceSummary[]): void {
    this.followed = services;
    super.following(services);
  }

  override event(event: TimedEvent, record: RunRecord): void {
    this.record = record;
    super.event(event, record);
  }

  /**
   * Prints nothing, since the rows show what has started. They are removed when the user's one task takes the terminal.
   */
  protected override unitStarted({ name }: UnitRecord): void {
    if (this.isOneTask && name === this.record?.target) void this.close();
  }

  override async close(): Promise<void> {
    clearInterval(this.timer);
    this.terminal.stderr.showBeneath([]);
  }

  protected override prefixOf(name: string): string {
    const colour = this.colours.get(name) ?? (NAME_COLOURS[this.colours.size % NAME_COLOURS.length] as number);
    this.colours.set(name, colour);
    const width = Math.min(MAX_ALIGNED_NAME, Math.max(0, ...this.followed.map((service) => service.name.length)));
    return this.painted(colour, super.prefixOf(name)) + " ".repeat(Math.max(0, width - name.length));
  }

  protected override fitLines(lines: string): string {
    return forSharedTerminal(lines);
  }

  /** The URLs stay beneath the output, where a noisy service cannot scroll them away. */
  private urlRows(): ProgressRow[] {
    const rows = this.followed.flatMap(({ name, url }) => (url === null ? [] : [[name, url]]));
    return alignColumns(rows).map((text) => ({ state: "waiting", text }));
  }

  private painted(colour: number, text: string): string {
    return this.showsColour ? `\x1b[${colour}m${text}\x1b[0m` : text;
  }

  private draw(): void {
    const { record, units, plan, startingServices } = this;
    if (record === undefined) return;
    const columns = process.stdout.columns || 80;
    const height = process.stdout.rows || 24;
    const signs = { run: "", running: `${SPINNER[this.frames++ % SPINNER.length]} `, waiting: "  " };
    const room = Math.min(MAX_ROWS, height - 1);
    const underWay = progressRows({ record, units, plan, startingServices, now: Date.now() }, room);
    const rows = underWay.length > 0 ? underWay : this.urlRows().slice(0, Math.floor(room / 2));
    // Cut rows to the width. A wrapped row would be counted as one line, and so be only partly erased.
    const lines = rows.map(({ state, text }) =>
      this.painted(ROW_COLOURS[state], (signs[state] + text).slice(0, columns - 1)),
    );
    this.terminal.stderr.showBeneath(lines);
  }
}
