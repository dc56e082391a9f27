import { lstatSync, readdirSync, realpathSync, statSync, type Dirent } from "node:fs";
import { posix } from "node:path";
import picomatch from "picomatch";
import { errorCode } from "./files.js";

/** One glob. It matches a path, and everything below a folder that it matches. */
export interface Glob {
  text: string;
  /** The leading path segments that have no wildcard, such as `src` in `src/*.ts`. For a plain path, the whole path. */
  base: string;
  /** The number of path segments in `base`. */
  depth: number;
  /** True if the glob matches every file below `base`, as `dist` and `dist/**` do. */
  isWholeFolder: boolean;
  matches(path: string): boolean;
  /** Whether this folder, which must be at or below `base`, could contain a match. */
  mayMatchIn(folder: string): boolean;
}

const WILDCARD = /[*?[{\\]/;
const partsOf = (path: string): string[] => (path === "" ? [] : path.split("/"));
export const isAtOrBelow = (path: string, folder: string): boolean =>
  folder === "" ? !path.startsWith("../") : path.startsWith(folder) && (path[folder.length] ?? "/") === "/";

function compile(text: string): Glob {
  const pattern = posix.normalize(text).replace(/^\.\/?$|(?<=.)\/$/, "");
  const parts = partsOf(pattern);
  const first = parts.findIndex((part) => WILDCARD.test(part));
  const depth = first < 0 ? parts.length : first;
  const base = parts.slice(0, depth).join("/");
  const isWholeFolder = /^(\*\*(\/\*)?|\*)?$/.test(parts.slice(depth).join("/")) && parts.slice(depth).join() !== "*";
  // Parentheses are common in folder names, so they are matched literally.
  const fits = isWholeFolder ? undefined : picomatch(pattern.replace(/[()|]/g, "\\$&"), { dot: true, nonegate: true });
  const isDeep = /\*\*|\{.*\//.test(pattern);
  const matches = (path: string): boolean => {
    if (!isAtOrBelow(path, base)) return false;
    if (isWholeFolder) return true;
    for (let end = path.length; end > base.length; end = path.lastIndexOf("/", end - 1))
      if (fits?.(path.slice(0, end))) return true;
    return false;
  };
  const mayMatchIn = (folder: string): boolean => {
    const isPackages = posix.basename(folder) === "node_modules" && !pattern.includes("node_modules");
    return !isPackages && (isDeep || partsOf(folder).length < parts.length || matches(folder));
  };
  return { text, base, depth, isWholeFolder, matches, mayMatchIn };
}

const compiled = new Map<string, Glob>();

function globOf(text: string): Glob {
  const glob = compiled.get(text) ?? compile(text);
  compiled.set(text, glob);
  return glob;
}

/** A list of globs. A glob that starts with `!` excludes the paths that it matches. */
export class Globs {
  readonly positive: Glob[];
  private readonly negative: Glob[];

  constructor(texts: string[]) {
    this.positive = texts.filter((text) => !text.startsWith("!")).map(globOf);
    this.negative = texts.filter((text) => text.startsWith("!")).map((text) => globOf(text.slice(1)));
  }

  excludes(path: string): boolean {
    return this.negative.length > 0 && this.negative.some(({ matches }) => matches(path));
  }

  /** The first glob that matches, unless the path is excluded. */
  find(path: string): Glob | undefined {
    return this.excludes(path) ? undefined : this.positive.find(({ matches }) => matches(path));
  }
}

export interface Listing {
  /** The files, the links and the empty folders that match. */
  paths: Set<string>;
  /** The globs that match nothing. */
  unmatched: string[];
}

export interface ListOptions {
  followsLinks: boolean;
  /** Returns a predicate for paths to skip while listing this glob. A skipped folder is not entered. */
  skipsFor?(glob: Glob): (path: string) => boolean;
}

type Kind = Pick<Dirent, "isDirectory" | "isSymbolicLink" | "isFile">;

function orMissing<Result>(read: () => Result): Result | undefined {
  try {
    return read();
  } catch (error) {
    if (/^(ENOENT|ENOTDIR|ELOOP)$/.test(errorCode(error) ?? "")) return undefined;
    throw error;
  }
}

/** Lists what the globs match below a folder. It always skips `.git`, and `node_modules` unless a glob names it. */
export function listMatches(root: string, globs: Globs, { followsLinks, skipsFor }: ListOptions): Listing {
  let skips: ((path: string) => boolean) | undefined;
  const paths = new Set<string>();
  const full = (path: string): string => (path.startsWith("/") ? path : `${root}/${path}`);

  const take = (glob: Glob, path: string): boolean => glob.matches(path) && Boolean(paths.add(path));

  /** Returns whether anything matched. `linked` holds the targets of the links followed so far, to detect a cycle. */
  function visit(glob: Glob, path: string, kind: Kind, linked: string[]): boolean {
    if (globs.excludes(path) || skips?.(path)) return false;
    return kind.isFile() ? take(glob, path) : enter(glob, path, kind, linked);
  }

  function enter(glob: Glob, path: string, kind: Kind, linked: string[]): boolean {
    const isLink = kind.isSymbolicLink();
    const isFolder = isLink ? followsLinks && orMissing(() => statSync(full(path)))?.isDirectory() : kind.isDirectory();
    if (!isFolder) return isLink && take(glob, path);
    if (!glob.mayMatchIn(path)) return false;
    const target = isLink ? realpathSync(full(path)) : undefined;
    const isCycle = target !== undefined && linked.includes(target);
    const children = isCycle ? [] : (orMissing(() => readdirSync(full(path), { withFileTypes: true })) ?? []);
    let hasMatch = (isLink || children.length === 0) && path !== "" && take(glob, path);
    for (const child of children.filter(({ name }) => name !== ".git")) {
      const inner = path === "" ? child.name : `${path}/${child.name}`;
      hasMatch = visit(glob, inner, child, target === undefined ? linked : [...linked, target]) || hasMatch;
    }
    return hasMatch;
  }

  const unmatched = globs.positive.filter((glob) => {
    skips = skipsFor?.(glob);
    const kind = orMissing(() => lstatSync(full(glob.base)));
    return kind === undefined || !visit(glob, glob.base, kind, []);
  });
  return { paths, unmatched: unmatched.map(({ text }) => text) };
}
