import { posix } from "node:path";
import { alternativesOf, hasWildcard, segmentOf, type Segment } from "./syntax.js";

/**
 * How far a glob has got along a path: `matched`, or the steps that may come next. With no steps, nothing below the
 * path can match.
 */
export type Progress = "matched" | readonly number[];

export const canMatch = (progress: Progress): boolean => progress === "matched" || progress.length > 0;

const partsOf = (path: string): string[] => (path === "" ? [] : path.split("/"));
export const isAtOrBelow = (path: string, folder: string): boolean =>
  folder === "" ? !path.startsWith("../") : path.startsWith(folder) && (path[folder.length] ?? "/") === "/";

/** One glob. It matches a path, and everything below a folder that it matches. */
export class Glob {
  readonly text: string;
  /** The leading path segments that have no wildcard, such as `src` in `src/*.ts`. For a plain path, the whole path. */
  readonly base: string;
  /** The number of path segments in `base`. */
  readonly depth: number;
  /** True if it has no wildcard. */
  readonly isPlain: boolean;
  /** The progress at `base`. */
  readonly start: Progress;
  /** The segments after `base` of all the alternatives, one after another. Each alternative has an `end`. */
  private readonly steps: (Segment | "end")[] = [];

  constructor(text: string) {
    const parts = partsOf(posix.normalize(text).replace(/^\.\/?$|(?<=.)\/$/, ""));
    const first = parts.findIndex(hasWildcard);
    this.text = text;
    this.isPlain = first < 0;
    this.depth = this.isPlain ? parts.length : first;
    this.base = parts.slice(0, this.depth).join("/");
    const rest = parts.slice(this.depth).join("/");
    const starts = alternativesOf(rest === "**/*" ? "" : rest).map((alternative) => {
      const start = this.steps.length;
      const names = alternative.split("/").filter((name) => name !== "" && name !== ".");
      // `*/**` is what lies in folders, and not the files beside them.
      if (names.at(-1) === "**" && names.at(-2)?.endsWith("*")) names.push("*");
      this.steps.push(...names.map(segmentOf), "end");
      return start;
    });
    this.start = this.settle(starts);
  }

  /** Adds the steps after each `**`, since that may stand for no folder at all. */
  private settle(steps: number[]): Progress {
    const reached = new Set(steps);
    for (const at of reached) {
      if (this.steps[at] === "end") return "matched";
      if (this.steps[at] === "**") reached.add(at + 1);
    }
    return [...reached].sort((left, right) => left - right);
  }

  /** Goes from a folder to one of its entries. */
  advance(progress: Progress, name: string): Progress {
    if (progress === "matched") return progress;
    const next: number[] = [];
    for (const at of progress) {
      const step = this.steps[at];
      if (step === "**") next.push(at);
      else if (typeof step === "function" && step(name)) next.push(at + 1);
    }
    return next.length === 0 ? next : this.settle(next);
  }

  /** The progress at a path. It has no steps unless the path is at or below `base`. */
  progressAt(path: string): Progress {
    if (!isAtOrBelow(path, this.base)) return [];
    if (this.start === "matched") return this.start;
    return partsOf(path)
      .slice(this.depth)
      .reduce<Progress>((progress, name) => this.advance(progress, name), this.start);
  }

  matches(path: string): boolean {
    return this.progressAt(path) === "matched";
  }
}

const compiled = new Map<string, Glob>();

function globOf(text: string): Glob {
  const glob = compiled.get(text) ?? new Glob(text);
  compiled.set(text, glob);
  return glob;
}

/** A list of globs. A glob that starts with `!` excludes the paths that it matches. */
export class Globs {
  readonly positive: Glob[];
  readonly negative: Glob[];

  constructor(texts: string[]) {
    this.positive = texts.filter((text) => !text.startsWith("!")).map(globOf);
    this.negative = texts.filter((text) => text.startsWith("!")).map((text) => globOf(text.slice(1)));
  }

  excludes(path: string): boolean {
    return this.negative.length > 0 && this.negative.some((glob) => glob.matches(path));
  }

  /** The first glob that matches, unless the path is excluded. */
  find(path: string): Glob | undefined {
    return this.excludes(path) ? undefined : this.positive.find((glob) => glob.matches(path));
  }
}
