import { BoundedLog } from "../../../host/logs/bounded-log.js";
import { logExcerpt } from "../../../kernel/runs/log-excerpt.js";
import { logFileIn } from "../../state/paths.js";
import type { ServiceSpec } from "../spec/spec.js";

const RECENT_BYTES = 16_384;
const SHOWN_LINES = 10;
const COLOUR_CODES = /\x1b\[[0-9;]*m/g;

export function quoteLog(lines: string[], file: string): string[] {
  const plain = lines.map((line) => line.replace(COLOUR_CODES, "")).filter((line) => line.trim() !== "");
  const shown = logExcerpt(plain, SHOWN_LINES);
  return shown.length === 0 ? [] : [`the end of its log (${file}):`, ...shown.map((line) => `  | ${line}`)];
}

/** Writes a service's output to its size-limited log, and watches it for the patterns of its `log` probes. */
export class ServiceLog {
  matched: string[] = [];
  private readonly file: string;
  private readonly disk: BoundedLog;
  private wanted: string[] = [];
  /** The end of this start's output. */
  recent = "";

  constructor(spec: ServiceSpec) {
    this.file = logFileIn(spec.instance.dir);
    this.disk = new BoundedLog(this.file, spec.service.maxLogBytes);
  }

  /** Forgets earlier output, so that a line from a previous start cannot satisfy a probe. */
  beginStart({ surface: { probes } }: ServiceSpec): void {
    this.wanted = [...probes.health, ...probes.ready].flatMap((step) => (step.kind === "log" ? [step.pattern] : []));
    this.matched = [];
    this.recent = "";
  }

  write(chunk: Buffer): void {
    this.disk.write(chunk);
    const text = chunk.toString("utf8");
    if (this.wanted.length > 0) {
      const lines = (this.recent.slice(this.recent.lastIndexOf("\n") + 1) + text)
        .replace(COLOUR_CODES, "")
        .split(/\r?\n/);
      const found = this.wanted.filter((pattern) =>
        lines.some((line) => line !== "" && new RegExp(pattern).test(line)),
      );
      this.matched = [...this.matched, ...found];
      this.wanted = this.wanted.filter((pattern) => !found.includes(pattern));
    }
    this.recent = (this.recent + text).slice(-RECENT_BYTES);
  }

  close(): void {
    this.disk.close();
  }

  /** The end of this start's output, for an error message. */
  quote(): string[] {
    return quoteLog(this.recent.split(/\r?\n/), this.file);
  }
}
