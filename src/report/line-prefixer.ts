const NEWLINE = 10;
/** A longer line is shown in parts, so that an endless one cannot fill memory. The log keeps it whole. */
const MAX_LINE_BYTES = 1_000_000;

/** Turns a stream of chunks into whole lines, each behind a prefix. */
export class LinePrefixer {
  private readonly prefix: string;
  private pending: Buffer[] = [];
  private pendingBytes = 0;

  constructor(prefix: string) {
    this.prefix = Buffer.from(prefix).toString("latin1");
  }

  /** Returns the lines that this chunk completes, if any. It keeps no reference to the chunk. */
  take(chunk: Buffer): Buffer | undefined {
    const end = chunk.lastIndexOf(NEWLINE) + 1;
    const lines = end === 0 ? undefined : this.render(chunk.subarray(0, end));
    if (end < chunk.length) this.pending.push(Buffer.from(chunk.subarray(end)));
    this.pendingBytes += chunk.length - end;
    return lines ?? (this.pendingBytes >= MAX_LINE_BYTES ? this.rest() : undefined);
  }

  /** Returns the unfinished last line, if any, with a newline added. */
  rest(): Buffer | undefined {
    if (this.pendingBytes === 0) return undefined;
    this.pendingBytes = 0;
    return Buffer.concat([Buffer.from(this.prefix, "latin1"), ...this.pending.splice(0), Buffer.of(NEWLINE)]);
  }

  /**
   * Prefixes each line. It works on latin1 text, which preserves every byte and is searched faster than a loop could.
   */
  private render(ending: Buffer): Buffer {
    const text = (this.pending.length === 0 ? ending : Buffer.concat([...this.pending, ending])).toString("latin1");
    [this.pending, this.pendingBytes] = [[], 0];
    const continued = `\n${this.prefix}`.replaceAll("$", "$$$$");
    return Buffer.from(`${this.prefix}${text.slice(0, -1).replaceAll("\n", continued)}\n`, "latin1");
  }
}
