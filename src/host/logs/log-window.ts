import { open } from "node:fs/promises";
import { errorCode } from "../files.js";

const CHUNK_BYTES = 262_144;
/** A search reads no more than this, so that a huge log stalls nothing. */
export const SEARCHED_BYTES = 32_000_000;
const MAX_LINE_BYTES = 2000;

export interface WindowRequest {
  lines: number;
  /** Keeps only the lines with this text, in any case. */
  search?: string;
}

export interface LogWindow {
  /** The last lines, the oldest first. A very long one is cut. */
  lines: string[];
  /** Why earlier lines are missing: enough were found, or the limit of bytes was reached. */
  cutBy: "lines" | "bytes" | null;
}

/** Yields the text of a file from its end, in whole lines, the newest first. */
async function* chunksBackwards(path: string): AsyncGenerator<{ lines: string[]; bytes: number }> {
  const file = await open(path, "r").catch((error: unknown) => {
    if (errorCode(error) !== "ENOENT") throw error;
  });
  if (file === undefined) return;
  try {
    let rest = Buffer.alloc(0);
    const { size } = await file.stat();
    for (let end = size; end > 0; end -= CHUNK_BYTES) {
      const start = Math.max(0, end - CHUNK_BYTES);
      const { buffer, bytesRead } = await file.read(Buffer.alloc(end - start), 0, end - start, start);
      const bytes = Buffer.concat([buffer.subarray(0, bytesRead), rest]);
      const text = end === size && bytes.at(-1) === 10 ? bytes.subarray(0, -1) : bytes;
      const newline = start === 0 ? -1 : text.indexOf(10);
      const hasWholeLine = start === 0 || newline >= 0;
      rest = text.subarray(0, Math.min(hasWholeLine ? Math.max(newline, 0) : text.length, CHUNK_BYTES));
      yield {
        lines: hasWholeLine
          ? text
              .subarray(newline + 1)
              .toString()
              .split("\n")
              .reverse()
          : [],
        bytes: bytesRead,
      };
    }
  } finally {
    await file.close();
  }
}

/** Cuts a line to the part around `at`. */
function shortened(line: string, at: number): string {
  if (line.length <= MAX_LINE_BYTES) return line;
  const from = Math.max(0, at - MAX_LINE_BYTES / 2);
  return `${from > 0 ? "[...] " : ""}${line.slice(from, from + MAX_LINE_BYTES)} [...]`;
}

/** Reads the last lines of a log whose parts are in these files, the oldest first. */
export async function readLogWindow(files: string[], { lines: count, search = "" }: WindowRequest): Promise<LogWindow> {
  const wanted = search.toLowerCase();
  const found: string[] = [];
  let read = 0;
  for (const file of files.toReversed())
    for await (const { lines, bytes } of chunksBackwards(file)) {
      if (read >= SEARCHED_BYTES) return { lines: found.reverse(), cutBy: "bytes" };
      read += bytes;
      for (const line of lines) {
        const at = wanted === "" ? 0 : line.toLowerCase().indexOf(wanted);
        if (at < 0) continue;
        if (found.length === count) return { lines: found.reverse(), cutBy: "lines" };
        found.push(shortened(line, at));
      }
    }
  return { lines: found.reverse(), cutBy: null };
}
