// An entry is one file: a line with the format's version and the header's length and digest, the header as JSON, the
// log, and then the content of each output file.
import { readSync, renameSync } from "node:fs";
import { dirname, join } from "node:path";
import { digestOfFile, digestOfRange, sha256, withOpenFile, type FileState } from "../../host/file-states.js";
import { makePrivateFolder, removeFile, writeAll } from "../../host/files.js";
import { UNFINISHED } from "./store.js";

const FIRST_LINE = /^nixfied-unit 1 (\d{1,9}) ([\w-]{43})\n/;

export interface Output extends Omit<FileState, "stamp"> {
  path: string;
  /** False if the file was there before, and the unit left it as it was. */
  isWritten: boolean;
}

/** The log's consecutive pieces, each as its stream (1 for stdout, 2 for stderr) and its length. */
export type Stretches = [stream: 1 | 2, bytes: number][];

export interface Header {
  key: string;
  durationMs: number;
  log: { digest: string; bytes: number; stretches: Stretches };
  outputs: Output[];
  /**
   * Digests of the slot-specific values that appear in the result, such as the checkout's path. The entry can be used
   * only where those values are the same.
   */
  bindings: Record<string, string>;
}

export interface Entry extends Header {
  logBytes: Buffer;
  /** Streams an output file's content to `take`. Throws if the content does not match its digest. */
  read(output: Output, take: (chunk: Buffer) => void): void;
}

function bytesAt(descriptor: number, start: number, count: number): Buffer {
  const bytes = Buffer.allocUnsafe(count);
  return bytes.subarray(0, readSync(descriptor, bytes, 0, count, start));
}

/** Opens an entry, runs `work` on it, and closes it. Throws if the entry is missing or damaged. */
export function withEntry<Result>(file: string, key: string, work: (entry: Entry) => Result): Result {
  return withOpenFile(file, "r", (descriptor) => {
    const damaged = (): Error => new Error("its entry in the cache is damaged");
    const [line = "", length = "0", digest] = FIRST_LINE.exec(bytesAt(descriptor, 0, 80).toString("latin1")) ?? [];
    const text = bytesAt(descriptor, line.length, Number(length));
    if (sha256(text) !== digest) throw damaged();
    const header = JSON.parse(text.toString()) as Header;
    let offset = line.length + text.length;
    const logBytes = bytesAt(descriptor, offset, header.log.bytes);
    if (header.key !== key || sha256(logBytes) !== header.log.digest) throw damaged();
    offset += logBytes.length;
    const starts = new Map(header.outputs.map((output) => [output, (offset += output.bytes) - output.bytes]));
    const read: Entry["read"] = (output, take) => {
      if (digestOfRange(descriptor, starts.get(output) as number, output.bytes, take) !== output.content)
        throw damaged();
    };
    return work({ ...header, logBytes, read });
  });
}

/** Writes an entry atomically. */
export function writeEntry(file: string, header: Header, log: Buffer, root: string): void {
  const staging = join(makePrivateFolder(dirname(file)), `${header.key}.${process.pid}${UNFINISHED}`);
  const text = Buffer.from(JSON.stringify(header));
  try {
    withOpenFile(staging, "w", (descriptor) => {
      for (const part of [Buffer.from(`nixfied-unit 1 ${text.length} ${sha256(text)}\n`), text, log])
        writeAll(descriptor, part);
      for (const { path, content } of header.outputs.filter(({ kind }) => kind === "file")) {
        if (digestOfFile(join(root, path), (chunk) => writeAll(descriptor, chunk)) !== content)
          throw new Error(`its output ${path} changed after it had ended`);
      }
    });
    renameSync(staging, file);
  } finally {
    removeFile(staging);
  }
}
