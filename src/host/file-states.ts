import { createHash } from "node:crypto";
import { closeSync, lstatSync, openSync, readlinkSync, readSync, statSync, type Stats } from "node:fs";

/** The state of a file, link or folder. Timestamps affect only `stamp`, never `content`. */
export interface FileState {
  kind: "file" | "link" | "folder";
  /** The permission bits. */
  mode: number;
  bytes: number;
  /** A file's digest, or a link's target. */
  content: string;
  /** The inode, size and timestamps. It changes with every write, even one that restores the earlier content. */
  stamp: string;
}

/** A cache of file digests. It maps each path to `"<stamp> <digest>"`, as of the last time that the file was read. */
export type KnownDigests = Record<string, string>;

const CHUNK = Buffer.allocUnsafeSlow(1 << 18);
/** The resolution of file timestamps. A file that changes twice within one tick may keep its stamp. */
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

/** Whether a file's last change is more than a tick old, so that any further change will give it a new stamp. */
const hasSettled = ({ ctimeMs }: Stats, now: number): boolean =>
  now - ctimeMs > TICK_MS.coarse || (now - ctimeMs > TICK_MS.fine && ctimeMs % 10 !== 0);

/** Compares inodes rather than paths, because the folder may have been moved or replaced during a long `--watch`. */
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
  hasNewDigests = false;
  private readonly root: string;
  /** True if the root is the working folder. Relative paths are then used, which the system resolves faster. */
  private readonly usesRelativePaths: boolean;

  private readonly load: () => KnownDigests;
  private loaded: KnownDigests | undefined;

  /** `load` returns the digests that an earlier run saved. It is called only when a digest is first needed. */
  constructor(root: string, load: () => KnownDigests = () => ({})) {
    this.root = root;
    this.usesRelativePaths = isWorkingFolder(root);
    this.load = load;
  }

  get known(): KnownDigests {
    return (this.loaded ??= Object.setPrototypeOf(this.load(), null) as KnownDigests);
  }

  /**
   * Returns a combined stamp, which changes if any of the paths, or a file that one of them links to, is modified.
   * `isSettled` is false if one changed so recently that it could change again and keep its stamp.
   */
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
    return this.usesRelativePaths || path.startsWith("/") ? path : `${this.root}/${path}`;
  }

  private ofFile(path: string, stats: Stats): FileState {
    const stamp = stampOf(stats);
    const known = this.known[path];
    const isKnown = typeof known === "string" && known.startsWith(stamp) && known[stamp.length] === " ";
    const isSettled = !isKnown && hasSettled(stats, Date.now());
    const content = isKnown ? known.slice(stamp.length + 1) : digestOfFile(this.full(path));
    if (isSettled) [this.known[path], this.hasNewDigests] = [`${stamp} ${content}`, true];
    return { kind: "file", mode: stats.mode & 0o777, bytes: stats.size, content, stamp };
  }

  /** Returns a path's state, without following a link. Throws if the path does not exist. */
  of(path: string): FileState {
    const stats = lstatSync(this.full(path));
    if (stats.isFile()) return this.ofFile(path, stats);
    if (!stats.isSymbolicLink()) return { kind: "folder", mode: 0, bytes: 0, content: "", stamp: "" };
    return { kind: "link", mode: 0, bytes: 0, content: readlinkSync(this.full(path)), stamp: stampOf(stats) };
  }

  /** Like `of`, but the state of a link to a file also includes that file's mode and digest. */
  ofFollowingLink(path: string): FileState {
    const state = this.of(path);
    const target = state.kind === "link" ? statSync(this.full(path), { throwIfNoEntry: false }) : undefined;
    if (!target?.isFile()) return state;
    const { mode, content } = this.ofFile(path, target);
    return { ...state, mode, content: `${content}>${state.content}` };
  }
}
