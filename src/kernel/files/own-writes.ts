/** A file that has changed while files are watched. */
export interface Change {
  path: string;
  /** A digest of the file's current content, or undefined if the file was deleted. */
  content: string | undefined;
  /** `during` a run, a unit may have written it. `just-after` one, a service that the run started or used may have. */
  when: "during" | "just-after" | "idle";
  /** True if it did not exist before. */
  isNew: boolean;
  /** True if a glob in the declaration, such as a task's `inputs`, matches it. */
  isDeclared: boolean;
  /** True if git ignores it, and no glob is its exact name. Programs write most such files. */
  isIgnored: boolean;
}

export interface Verdict {
  /** The paths that start a run. */
  paths: string[];
  /** Those of them that no glob matches, and that start their second run in a row. A task probably writes them. */
  suspect: string[];
  /** The paths that start no run, because they have started too many in a row. */
  endless: string[];
}

/** How many runs in a row a file may start by changing during the run before. */
export const MAX_RUNS_IN_A_ROW = 10;
/** New files share one count, because a task may give its file another name each time. */
const NEW_FILES = "";

/**
 * Decides which changes start another run. Nothing tells who wrote a file, so a change during a run counts as a save
 * until the same file has started many runs in a row. Only then is it taken for a task's own write, and named.
 */
export class OwnWrites {
  private readonly contents = new Map<string, string | undefined>();
  /** The files that appeared during a run, and that nobody would save: they are ignored, or no glob matches them. */
  private readonly madeByRuns = new Set<string>();
  /** How many runs each file has started since the last change between runs. */
  private readonly runsStarted = new Map<string, number>();
  /** The files that need not be named as endless again. Each run clears those that git does not ignore. */
  private readonly named = new Map<string, Change>();

  private isSurelySaved({ when, isIgnored }: Change): boolean {
    return when === "idle" || (when === "just-after" && !isIgnored);
  }

  /** Notes a change, and tells whether it could be a save that the last run did not see. */
  private mayBeSaved(change: Change): boolean {
    const { path, content, when, isNew, isDeclared, isIgnored } = change;
    const isSame = this.contents.has(path) && this.contents.get(path) === content;
    this.contents.set(path, content);
    if (when !== "during") this.madeByRuns.delete(path);
    else if (isNew && (isIgnored || !isDeclared)) this.madeByRuns.add(path);
    return this.isSurelySaved(change) || !(isSame || this.madeByRuns.has(path));
  }

  /** Starts the counts again. A file that has reached the limit stays there, until it is itself saved between runs. */
  private countAnew(saved: Change[]): void {
    for (const [key, count] of this.runsStarted)
      if (count < MAX_RUNS_IN_A_ROW || key === NEW_FILES) this.runsStarted.delete(key);
    for (const { path } of saved) {
      this.runsStarted.delete(path);
      this.named.delete(path);
    }
  }

  judge(changes: Change[]): Verdict {
    const keyOf = ({ path, isNew }: Change): string => (isNew ? NEW_FILES : path);
    const countOf = (key: string): number => this.runsStarted.get(key) ?? 0;
    const possible = changes.filter((change) => this.mayBeSaved(change));
    const saved = possible.filter((change) => this.isSurelySaved(change));
    const doubtful = possible.filter((change) => !this.isSurelySaved(change));
    if (saved.length > 0) this.countAnew(saved);
    const trusted = doubtful.filter((change) => countOf(keyOf(change)) < MAX_RUNS_IN_A_ROW);
    if (saved.length === 0 && trusted.length === 0) {
      const endless = doubtful.filter(({ path }) => !this.named.has(path));
      for (const change of endless) this.named.set(change.path, change);
      return { paths: [], suspect: [], endless: pathsOf(endless) };
    }
    for (const key of new Set(trusted.map(keyOf))) this.runsStarted.set(key, countOf(key) + 1);
    for (const [path, { isIgnored }] of this.named) if (!isIgnored) this.named.delete(path);
    const suspect = trusted.filter(({ path, isDeclared }) => !isDeclared && countOf(path) === 2);
    return { paths: pathsOf([...saved, ...trusted]), suspect: pathsOf(suspect), endless: [] };
  }
}

const pathsOf = (changes: Change[]): string[] => changes.map(({ path }) => path);
