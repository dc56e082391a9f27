import { lstatSync, readdirSync, realpathSync, statSync, type Dirent } from "node:fs";
import { posix } from "node:path";
import picomatch from "picomatch";
import { errorCode } from "./files.js";

/** One glob. It matches a path, and everything below a folder that it matches. */
export interface Glob {
  text: string;
  /** Its beginning that has no wildcard. For a plain path, that is all of it. */
  base: string;
  /** How many parts `base` has. */
  depth: number;
  /** True if it takes every file below `base`. */
  isWholeFolder: boolean;
  matches(path: string): boolean;
  /** Whether a match may lie in this folder, which is at or below `base`. */
  mayLieIn(folder: string): boolean;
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
  // Round brackets are common in the names of folders, so they stand for themselves.
  const fits = isWholeFolder ? undefined : picomatch(pattern.replace(/[()|]/g, "\\$&"), { dot: true, nonegate: true });
  const isDeep = /\*\*|\{.*\//.test(pattern);
  const matches = (path: string): boolean => {
    if (!isAtOrBelow(path, base)) return false;
    if (isWholeFolder) return true;
    for (let end = path.length; end > base.length; end = path.lastIndexOf("/", end - 1))
      if (fits?.(path.slice(0, end))) return true;
    return false;
  };
  const mayLieIn = (folder: string): boolean => {
    const isPackages = posix.basename(folder) === "node_modules" && !pattern.includes("node_modules");
    return !isPackages && (isDeep || partsOf(folder).length < parts.length || matches(folder));
  };
  return { text, base, depth, isWholeFolder, matches, mayLieIn };
}

const compiled = new Map<string, Glob>();

function globOf(text: string): Glob {
  const glob = compiled.get(text) ?? compile(text);
  compiled.set(text, glob);
  return glob;
}

/** A list of globs, in which one that begins with `!` takes paths away from the others. */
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
  /** Gives a test for the paths to leave out of a glob's matches, with all that is below them. */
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

/** Lists what the globs match below a folder. It never enters `.git`, nor a `node_modules` that a glob does not name. */
export function listMatches(root: string, globs: Globs, { followsLinks, skipsFor }: ListOptions): Listing {
  let skips: ((path: string) => boolean) | undefined;
  const paths = new Set<string>();
  const full = (path: string): string => (path.startsWith("/") ? path : `${root}/${path}`);

  const take = (glob: Glob, path: string): boolean => glob.matches(path) && Boolean(paths.add(path));

  /** Returns whether anything matched. `linked` are the folders that links have led into, so that a circle ends. */
  function visit(glob: Glob, path: string, kind: Kind, linked: string[]): boolean {
    if (globs.excludes(path) || skips?.(path)) return false;
    return kind.isFile() ? take(glob, path) : enter(glob, path, kind, linked);
  }

  function enter(glob: Glob, path: string, kind: Kind, linked: string[]): boolean {
    const isLink = kind.isSymbolicLink();
    const isFolder = isLink ? followsLinks && orMissing(() => statSync(full(path)))?.isDirectory() : kind.isDirectory();
    if (!isFolder) return isLink && take(glob, path);
    if (!glob.mayLieIn(path)) return false;
    const target = isLink ? realpathSync(full(path)) : undefined;
    const isCircle = target !== undefined && linked.includes(target);
    const children = isCircle ? [] : (orMissing(() => readdirSync(full(path), { withFileTypes: true })) ?? []);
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
