import type { Writable } from "node:stream";

export type Level = "INFO" | "WARN" | "ERROR" | "OK" | "SKIP";

const NEWLINE = 10;
const ERASE_BENEATH = "\r\x1b[J";

/** A line that quotes a command's output. */
const QUOTE = /^ +\| /;
/** Control characters, line separators, and those that would reorder the text around them. */
const INVISIBLE = /[\x00-\x08\x0b-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]/g;

export const spelledOut = (character: string): string => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`;
export const withoutInvisibles = (text: string): string => text.replace(INVISIBLE, spelledOut);

/** Escapes what is not printable ASCII. Our own messages are plain ASCII, whatever a name or a path holds. */
export function toAscii(text: string): string {
  return text.replaceAll("\t", "  ").replace(/[^\x20-\x7e\n]/g, spelledOut);
}

/** Puts the level before each line. A line that quotes output stays as printed, except for control characters. */
export function messageLines(level: Level, message: string): string {
  const lines = message.split("\n").map((line) => (QUOTE.test(line) ? withoutInvisibles(line) : toAscii(line)));
  // The runner of GitHub Actions obeys `##[` anywhere in a line.
  return lines.map((line) => `${level}: ${line.replaceAll("##[", "## [")}\n`).join("");
}

/** Wraps stdout or stderr. The stream is opened on first use, and a closed pipe is not an error. */
export class Channel {
  isBroken = false;
  /** True if the stream is a file on a full disk, so that output was lost. */
  isFull = false;
  onReaderGone: (() => void) | undefined;
  private isAtLineStart = true;
  private readonly open: () => Writable;
  private stream: Writable | undefined;
  private hasRowsBeneath = false;
  private rowsBeneath = "";
  private drained: Promise<void> | undefined;

  constructor(open: () => Writable) {
    this.open = open;
  }

  /**
   * Writes data, which the caller must not change afterwards. If the reader is slow, returns a promise that settles
   * when it has caught up.
   */
  write(data: string | Buffer): Promise<void> | undefined {
    if (this.isBroken || data.length === 0) return undefined;
    this.stream ??= this.open().on("error", ({ code }: NodeJS.ErrnoException) => {
      this.isBroken = true;
      if (code === "EPIPE") this.onReaderGone?.();
    });
    if (this.hasRowsBeneath) this.stream.write(ERASE_BENEATH);
    this.hasRowsBeneath = false;
    this.isAtLineStart = typeof data === "string" ? data.endsWith("\n") : data[data.length - 1] === NEWLINE;
    this.stream.write(data);
    // Writes to a file are synchronous, so any error is known by now.
    this.isFull ||= ["ENOSPC", "EDQUOT"].includes((this.stream.errored as NodeJS.ErrnoException | null)?.code ?? "");
    return this.stream.writableLength < this.stream.writableHighWaterMark ? undefined : this.caughtUp();
  }

  /** Sends what is written in the rest of this turn of the event loop in one piece, which wakes a reader only once. */
  gather(): void {
    const { stream } = this;
    if (stream === undefined || stream.writableCorked > 0) return;
    stream.cork();
    setImmediate(() => stream.uncork());
  }

  /** Starts on a line of its own, even after a task's output that ended in the middle of one. */
  writeLines(data: string | Buffer): Promise<void> | undefined {
    if (!this.isAtLineStart && data.length > 0) void this.write("\n");
    return this.write(data);
  }

  /**
   * Shows status rows on a terminal until the next write. The cursor stays above them, so a crash cannot misplace it.
   */
  showBeneath(rows: string[]): void {
    if (!this.isAtLineStart || (rows.length === 0 && !this.hasRowsBeneath)) return;
    // Drawing the same rows again would disturb a selection in them.
    if (this.hasRowsBeneath && rows.join("\n") === this.rowsBeneath) return;
    this.rowsBeneath = rows.join("\n");
    // Overwrite the old rows rather than erase them first, which would flicker.
    const text = rows.length === 0 ? ERASE_BENEATH : `\r${rows.join("\x1b[K\n")}\x1b[J\n\x1b[${rows.length}A`;
    this.hasRowsBeneath = false;
    void this.write(text);
    [this.isAtLineStart, this.hasRowsBeneath] = [true, rows.length > 0];
  }

  caughtUp(): Promise<void> | undefined {
    const { stream } = this;
    if (stream === undefined || this.isBroken || stream.writableLength === 0) return undefined;
    this.drained ??= new Promise<void>((resolve) => stream.write("", () => resolve())).then(
      () => (this.drained = undefined),
    );
    return this.drained;
  }
}

/** Everything that the user reads goes through here. */
export class Terminal {
  readonly stdout: Channel;
  readonly stderr: Channel;
  /** Set while tasks run or JSON is printed. Messages then go to stderr. */
  keepsStdoutClear = false;

  /** If both streams lead to one place, one channel serves both, so that their lines cannot mix. */
  constructor(isOnePlace: boolean, streams: { stdout: Writable; stderr: Writable } = process) {
    this.stdout = new Channel(() => streams.stdout);
    this.stderr = isOnePlace ? this.stdout : new Channel(() => streams.stderr);
  }

  /** Calls back when stdout's reader has closed its pipe, as `head` does. */
  onReaderGone(listener: () => void): void {
    this.stdout.onReaderGone = listener;
  }

  note(level: Level, message: string): void {
    const isAside = this.keepsStdoutClear || level === "WARN" || level === "ERROR";
    void (isAside ? this.stderr : this.stdout).writeLines(messageLines(level, message));
  }

  print(line: string): void {
    void this.stdout.write(`${line}\n`);
  }

  json(document: unknown): void {
    this.print(JSON.stringify(document, null, 2));
  }

  async flush(): Promise<void> {
    await Promise.all([this.stdout.caughtUp(), this.stderr.caughtUp()]);
  }
}
