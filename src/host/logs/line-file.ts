import { closeSync, existsSync, fstatSync, openSync, readSync } from "node:fs";

const NEWLINE = 10;
const CHUNK_BYTES = 4096;
const MAX_CHUNK_BYTES = 4_000_000;

export interface Line {
  bytes: Buffer;
  offset: number;
  /** False for a last line that has no newline. */
  isWhole: boolean;
}

export function readAt(descriptor: number, offset: number, length: number): Buffer {
  const bytes = Buffer.allocUnsafe(length);
  return bytes.subarray(0, readSync(descriptor, bytes, 0, length, offset));
}

/** Yields a file's lines from last to first, so that reading the recent ones is fast however long the file is. */
export function* linesBackwards(path: string): Generator<Line> {
  if (!existsSync(path)) return;
  const descriptor = openSync(path, "r");
  try {
    let start = fstatSync(descriptor).size;
    let unread: Buffer = Buffer.alloc(0);
    let isWhole = false;
    for (let size = CHUNK_BYTES; start > 0; size = Math.max(unread.length, Math.min(size * 2, MAX_CHUNK_BYTES))) {
      const length = Math.min(size, start);
      start -= length;
      unread = Buffer.concat([readAt(descriptor, start, length), unread]);
      for (let at = unread.lastIndexOf(NEWLINE); at >= 0; at = unread.lastIndexOf(NEWLINE)) {
        if (isWhole || at + 1 < unread.length)
          yield { bytes: unread.subarray(at + 1), offset: start + at + 1, isWhole };
        [unread, isWhole] = [unread.subarray(0, at), true];
      }
    }
    if (isWhole || unread.length > 0) yield { bytes: unread, offset: 0, isWhole };
  } finally {
    closeSync(descriptor);
  }
}

/** The numbers of the lines that start at these offsets, in ascending order. */
export function lineNumbersAt(path: string, offsets: number[]): number[] {
  if (offsets.length === 0) return [];
  const descriptor = openSync(path, "r");
  let position = 0;
  let line = 1;
  const numbers = offsets
    .toSorted((left, right) => left - right)
    .map((offset) => {
      for (; position < offset; position = Math.min(position + MAX_CHUNK_BYTES, offset)) {
        const bytes = readAt(descriptor, position, Math.min(MAX_CHUNK_BYTES, offset - position));
        for (let at = bytes.indexOf(NEWLINE); at >= 0; at = bytes.indexOf(NEWLINE, at + 1)) line++;
      }
      return line;
    });
  closeSync(descriptor);
  return numbers;
}
