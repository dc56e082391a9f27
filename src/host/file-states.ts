import { createHash } from "node:crypto";
import { closeSync, lstatSync, openSync, readlinkSync, readSync, statSync, type Stats } from "node:fs";

/** What is at a path. Times are only ever a reason to read a file again, and never a part of `content`. */
export interface FileState {
  kind: "file" | "link" | "folder";
  /** The permission bits. */
  mode: number;
  bytes: number;
  /** A file's digest, or a link's target. */
  content: string;
  /** Differs after any change, even one that was undone. */
  stamp: string;
}

/** The digest of each file that was read before, after the stamp that the file then had. */
export type KnownDigests = Record<string, string>;

const CHUNK = Buffer.allocUnsafeSlow(1 << 18);
/** A file may change again within one tick of its file system's clock, and keep its stamp. */
const TICK_MS = { fine: 50, coarse: 2500 };

export const sha256 = (content: string | Buffer): string => createHash("sha256").update(content).digest("base64url");

export const stampOf = ({ ino, size, mtimeMs, ctimeMs }: Stats): string => `${ino}:${size}:${mtimeMs}:${ctimeMs}`;

/** Reads a part of an open file, and returns its digest. Each chunk is valid only during the call of `take`. */
export function digestOfRange(
  descriptor: number,
  start: number,
  bytes: number,
  take?: (chunk: Buffer) => void,
): string {
  const hash = createHash("sha256");
  for (let done = 0; done < bytes;) {
    const chunk = CHUNK.subarray(0, readSync(descriptor, CHUNK, 0, Math.min(CHUNK.length, bytes - done), start + done));
    if (chunk.length === 0) break;
    hash.update(chunk);
    take?.(chunk);
    done += chunk.length;
  }
  return hash.digest("base64url");
}

export function withOpenFile<Result>(path: string, flags: string, work: (descriptor: number) => Result): Result {
  const descriptor = openSync(path, flags, 0o600);
  try {
    return work(descriptor);
  } finally {
    closeSync(descriptor);
  }
}

export const digestOfFile = (path: string, take?: (chunk: Buffer) => void): string =>
  withOpenFile(path, "r", (descriptor) => digestOfRange(descriptor, 0, Infinity, take));

const hasSettled = ({ ctimeMs }: Stats, now: number): boolean =>
  now - ctimeMs > TICK_MS.coarse || (now - ctimeMs > TICK_MS.fine && ctimeMs % 10 !== 0);

/** It compares the folders and not their paths, since one may have been moved or replaced under a long watch. */
function isWorkingFolder(path: string): boolean {
  try {
    const [here, there] = [statSync("."), statSync(path)];
    return here.ino === there.ino && here.dev === there.dev;
  } catch {
    return false;
  }
}

/** Reads the state of files. A file is not read again while its inode, size and both times stay as they were. */
export class FileStates {
  hasLearned = false;
  private readonly root: string;
  /** True if the root is the working folder. The system finds a short, relative path sooner. */
  private readonly isHere: boolean;

  private readonly load: () => KnownDigests;
  private loaded: KnownDigests | undefined;

  /** `load` gives what an earlier run learned. It is called only once a file's content is asked for. */
  constructor(root: string, load: () => KnownDigests = () => ({})) {
    this.root = root;
    this.isHere = isWorkingFolder(root);
    this.load = load;
  }

  get known(): KnownDigests {
    return (this.loaded ??= Object.setPrototypeOf(this.load(), null) as KnownDigests);
  }

  /** One stamp for many paths, which differs if any of them was touched, or what a link among them leads to. */
  stampOfAll(paths: string[]): { stamp: string; isSettled: boolean } {
    const [numbers, now]: [number[], number] = [[], Date.now()];
    let isSettled = true;
    const add = (stats: Stats): void => {
      numbers.push(stats.ino, stats.size, stats.mtimeMs, stats.ctimeMs);
      isSettled &&= hasSettled(stats, now);
    };
    for (const path of paths) {
      const own = lstatSync(this.full(path));
      const target = own.isSymbolicLink() ? statSync(this.full(path), { throwIfNoEntry: false }) : undefined;
      add(own);
      if (target?.isFile()) add(target);
    }
    const hash = createHash("sha256").update(paths.join("\0")).update(new Float64Array(numbers));
    return { stamp: hash.digest("base64url"), isSettled };
  }

  private full(path: string): string {
    return this.isHere || path.startsWith("/") ? path : `${this.root}/${path}`;
  }

  private ofFile(path: string, stats: Stats): FileState {
    const stamp = stampOf(stats);
    const known = this.known[path];
    const isKnown = typeof known === "string" && known.startsWith(stamp) && known[stamp.length] === " ";
    const isSettled = !isKnown && hasSettled(stats, Date.now());
    const content = isKnown ? known.slice(stamp.length + 1) : digestOfFile(this.full(path));
    if (isSettled) [this.known[path], this.hasLearned] = [`${stamp} ${content}`, true];
    return { kind: "file", mode: stats.mode & 0o777, bytes: stats.size, content, stamp };
  }

  /** Throws if nothing is there. */
  of(path: string): FileState {
    const stats = lstatSync(this.full(path));
    if (stats.isFile()) return this.ofFile(path, stats);
    if (!stats.isSymbolicLink()) return { kind: "folder", mode: 0, bytes: 0, content: "", stamp: "" };
    return { kind: "link", mode: 0, bytes: 0, content: readlinkSync(this.full(path)), stamp: stampOf(stats) };
  }

  /** Like `of`, but a link's state also holds that of the file that it leads to. */
  through(path: string): FileState {
    const state = this.of(path);
    const target = state.kind === "link" ? statSync(this.full(path), { throwIfNoEntry: false }) : undefined;
    if (!target?.isFile()) return state;
    const { mode, content } = this.ofFile(path, target);
    return { ...state, mode, content: `${content}>${state.content}` };
  }
}
