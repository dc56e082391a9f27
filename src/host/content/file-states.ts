import { createHash } from "node:crypto";
import { lstatSync, readlinkSync, realpathSync, statSync, type Stats } from "node:fs";
import { relative } from "node:path";
import { digestOfFile } from "./digests.js";
import { orMissing } from "../files.js";
import { giveWay, isTurnOver } from "../pace.js";
import { WordFinder } from "./word-finder.js";

/** The state of a file, link or folder. Timestamps affect only `stamp`, never `content`. */
export interface FileState {
  kind: "file" | "link" | "folder";
  /** The permission bits of a file. */
  mode: number;
  bytes: number;
  /** A file's digest, or a link's target. */
  content: string;
  /** The inode, size and timestamps. It changes with every write, even one that restores the earlier content. */
  stamp: string;
  /** Which of the wanted words the file has. */
  words: string[];
}

/** A cache of file digests. It maps each path to `"<stamp> <digest> <word>..."`, as of the last time that it was read. */
export type KnownDigests = Record<string, string>;

/** The resolution of file timestamps. A file that changes twice within one tick may keep its stamp. */
const TICK_MS = { fine: 50, coarse: 2500 };

export const stampOf = ({ ino, size, mtimeMs, ctimeMs }: Stats): string => `${ino}:${size}:${mtimeMs}:${ctimeMs}`;

/** Undefined if nothing is at the path. */
export function stampAt(path: string): string | undefined {
  const stats = orMissing(() => lstatSync(path, { throwIfNoEntry: false }));
  return stats && stampOf(stats);
}

/** Like `stampAt`, but it also changes with the file that a link leads to, and not with what a folder holds. */
export function stampThroughLink(path: string): string | undefined {
  const own = orMissing(() => lstatSync(path, { throwIfNoEntry: false }));
  const target = own?.isSymbolicLink() ? orMissing(() => statSync(path)) : undefined;
  return own && [own, target].map((stats) => (stats?.isDirectory() ? stats.ino : stats && stampOf(stats))).join();
}

/** Whether a file's last change is more than a tick old, so that any further change will give it a new stamp. */
const hasSettled = ({ ctimeMs }: Stats, now: number): boolean =>
  now - ctimeMs > TICK_MS.coarse || (now - ctimeMs > TICK_MS.fine && ctimeMs % 10 !== 0);

/** Compares inodes rather than paths, because the folder may have been moved or replaced during a long `--watch`. */
function isWorkingFolder(path: string): boolean {
  try {
    const here = statSync(".");
    const there = statSync(path);
    return here.ino === there.ino && here.dev === there.dev;
  } catch {
    return false;
  }
}

/** Reads the state of files. A file is not read again while its inode, size and both times stay as they were. */
export class FileStates {
  hasNewDigests = false;
  readonly finder: WordFinder;
  private readonly root: string;
  /** True if the root is the working folder. Relative paths are then used, which the system resolves faster. */
  private readonly usesRelativePaths: boolean;

  private readonly load: () => KnownDigests;
  private loaded: KnownDigests | undefined;

  /**
   * `load` returns the digests that an earlier run saved, which must have looked for the same words. It is called only
   * when a digest is first needed.
   */
  constructor(root: string, load: () => KnownDigests = () => ({}), words: string[] = []) {
    this.root = root;
    this.usesRelativePaths = isWorkingFolder(root);
    this.load = load;
    this.finder = new WordFinder(words);
  }

  get known(): KnownDigests {
    return (this.loaded ??= Object.setPrototypeOf(this.load(), null) as KnownDigests);
  }

  /**
   * Returns a combined stamp, which changes if any of the paths, or a file that one of them links to, is modified.
   * `isSettled` is false if one changed so recently that it could change again and keep its stamp.
   */
  async stampOfAll(paths: string[], signal?: AbortSignal): Promise<{ stamp: string; isSettled: boolean }> {
    const numbers: number[] = [];
    const now = Date.now();
    let isSettled = true;
    const add = (stats: Stats): void => {
      // A folder's times change with every file that comes or goes, and the list of paths has those already.
      if (stats.isDirectory()) return void numbers.push(stats.ino);
      numbers.push(stats.ino, stats.size, stats.mtimeMs, stats.ctimeMs);
      isSettled &&= hasSettled(stats, now);
    };
    for (const path of paths) {
      if (isTurnOver()) await giveWay(signal);
      const own = lstatSync(this.full(path));
      const target = own.isSymbolicLink() ? orMissing(() => statSync(this.full(path))) : undefined;
      add(own);
      if (target?.isFile() || target?.isDirectory()) add(target);
    }
    const hash = createHash("sha256").update(paths.join("\0")).update(new Float64Array(numbers));
    return { stamp: hash.digest("base64url"), isSettled };
  }

  private full(path: string): string {
    return this.usesRelativePaths || path.startsWith("/") ? path : `${this.root}/${path}`;
  }

  private async ofFile(path: string, stats: Stats, signal: AbortSignal | undefined): Promise<FileState> {
    const state = { kind: "file", mode: stats.mode & 0o777, bytes: stats.size, stamp: stampOf(stats) } as const;
    const [knownStamp, known = "", ...knownWords] = this.known[path]?.split(" ") ?? [];
    if (knownStamp === state.stamp) return { ...state, content: known, words: knownWords };
    const isSettled = hasSettled(stats, Date.now());
    const words = new Set<string>();
    const take = this.finder.words.length > 0 ? this.finder.reader(words) : undefined;
    const content = await digestOfFile(this.full(path), { signal, take });
    if (isSettled) this.known[path] = [state.stamp, content, ...words].join(" ");
    this.hasNewDigests ||= isSettled;
    return { ...state, content, words: [...words] };
  }

  /** Returns a path's state, without following a link. Throws if the path does not exist. */
  async of(path: string, signal?: AbortSignal): Promise<FileState> {
    if (isTurnOver()) await giveWay(signal);
    const stats = lstatSync(this.full(path));
    if (stats.isFile()) return this.ofFile(path, stats, signal);
    const empty = { mode: 0, bytes: 0, words: [] };
    if (!stats.isSymbolicLink()) return { ...empty, kind: "folder", content: "", stamp: "" };
    return { ...empty, kind: "link", content: readlinkSync(this.full(path)), stamp: stampOf(stats) };
  }

  /** Like `of`, but a link's state also has the mode and digest of its file, or the place of its folder. */
  async ofFollowingLink(path: string, signal?: AbortSignal): Promise<FileState> {
    const state = await this.of(path, signal);
    const target = state.kind === "link" ? orMissing(() => statSync(this.full(path))) : undefined;
    if (target?.isDirectory()) {
      const place = relative(this.root, realpathSync.native(this.full(path)));
      return { ...state, content: `${place.startsWith("..") ? "" : place}>${state.content}` };
    }
    if (!target?.isFile()) return state;
    const { mode, content, words } = await this.ofFile(path, target, signal);
    return { ...state, mode, words, content: `${content}>${state.content}` };
  }
}
