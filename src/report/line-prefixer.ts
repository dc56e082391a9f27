import { withoutScreenControls } from "./line-controls.js";

const NEWLINE = 10;
/** A longer line is shown in parts, so that an endless one cannot fill memory. The log keeps it whole. */
const MAX_LINE_BYTES = 1_000_000;

/** Turns a stream of chunks into whole lines, each behind a prefix. Their colours stay, but they cannot clear the screen. */
export class LinePrefixer {
  private readonly prefix: string;
  private readonly fit: (lines: string) => string;
  private pending: Buffer[] = [];
  private pendingBytes = 0;

  /** `fit` may change whole lines, as latin1 text, before they get their prefix. */
  constructor(prefix: string, fit: (lines: string) => string = (lines) => lines) {
    this.fit = fit;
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
    return this.pendingBytes === 0 ? undefined : this.render(Buffer.of(NEWLINE));
  }

  /**
   * Prefixes each line. It works on latin1 text, which preserves every byte and is searched faster than a loop could.
   */
  private render(ending: Buffer): Buffer {
    const bytes = this.pending.length === 0 ? ending : Buffer.concat([...this.pending, ending]);
    const text = this.fit(withoutScreenControls(bytes.toString("latin1")));
    [this.pending, this.pendingBytes] = [[], 0];
    const continued = `\n${this.prefix}`.replaceAll("$", "$$$$");
    return Buffer.from(`${this.prefix}${text.slice(0, -1).replaceAll("\n", continued)}\n`, "latin1");
  }
}
