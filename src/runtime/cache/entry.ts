// An entry is one file: a line with the format's version and the header's length and digest, the header as JSON, the
// log, and then the content of each file that the unit wrote.
import { readSync, renameSync } from "node:fs";
import { dirname, join } from "node:path";
import { digestOfFile, digestOfRange, sha256, withOpenFile, type Reading } from "../../host/content/digests.js";
import type { FileState } from "../../host/content/file-states.js";
import { makePrivateFolder, removeFile, writeAll } from "../../host/files.js";
import { randomHex } from "../../host/random.js";
import { UNFINISHED } from "./store.js";

const VERSION = 2;
const FIRST_LINE = new RegExp(`^nixfied-unit ${VERSION} (\\d{1,9}) ([\\w-]{43})\\n`);

export interface Output extends Pick<FileState, "kind" | "mode" | "bytes" | "content"> {
  path: string;
}

/** The log's consecutive pieces, each as its stream (1 for stdout, 2 for stderr) and its length. */
export type Stretches = [stream: 1 | 2, bytes: number][];

export interface Header {
  key: string;
  durationMs: number;
  log: { digest: string; bytes: number; stretches: Stretches };
  /** The files that the unit made. */
  written: Output[];
  /** The folders that it made, and their permissions. */
  folders: [path: string, mode: number][];
  /** The files that it did not make, and that a hit must find as the unit left them. */
  required: [path: string, signature: string][];
  removed: string[];
  /** The ignored files outside its outputs that it is known to write, as it left them. */
  sideFiles: [path: string, stamp: string][];
  /** True if one of those was there before the unit, which may then have skipped work. */
  needsSideFiles: boolean;
  /** Those of its services that had data when it ended. */
  withData: string[];
  /**
   * Digests of the slot-specific values that appear in the result, such as the checkout's path. The entry can be used
   * only where those values are the same.
   */
  bindings: Record<string, string>;
}

export interface Entry extends Header {
  logBytes: Buffer;
  /** Reads the content of a file that the unit made. Throws if it does not match its digest. */
  read(output: Output, reading: Reading): Promise<void>;
}

function bytesAt(descriptor: number, start: number, count: number): Buffer {
  const bytes = Buffer.allocUnsafe(count);
  return bytes.subarray(0, readSync(descriptor, bytes, 0, count, start));
}

/** Opens an entry, runs `work` on it, and closes it. Throws if the entry is missing or damaged. */
export function withEntry<Result>(file: string, key: string, work: (entry: Entry) => Promise<Result>): Promise<Result> {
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
    const starts = new Map(header.written.map((output) => [output, (offset += output.bytes) - output.bytes]));
    const read: Entry["read"] = async (output, reading) => {
      if ((await digestOfRange(descriptor, starts.get(output) as number, output.bytes, reading)) !== output.content)
        throw damaged();
    };
    return work({ ...header, logBytes, read });
  });
}

/** Writes an entry atomically. */
export async function writeEntry(
  file: string,
  header: Header,
  log: Buffer,
  root: string,
  signal: AbortSignal,
): Promise<void> {
  const staging = join(makePrivateFolder(dirname(file)), `${header.key}.${randomHex(8)}${UNFINISHED}`);
  const text = Buffer.from(JSON.stringify(header));
  try {
    await withOpenFile(staging, "w", async (descriptor) => {
      const take = (chunk: Buffer): void => writeAll(descriptor, chunk);
      [Buffer.from(`nixfied-unit ${VERSION} ${text.length} ${sha256(text)}\n`), text, log].forEach(take);
      for (const { path, content } of header.written.filter(({ kind }) => kind === "file")) {
        if ((await digestOfFile(join(root, path), { signal, take })) !== content)
          throw new Error(`its output ${path} changed after it had ended`);
      }
    });
    renameSync(staging, file);
  } finally {
    removeFile(staging);
  }
}
