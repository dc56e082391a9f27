/** A file that has changed while files are watched. */
export interface Change {
  path: string;
  /** A digest of what it holds now. Undefined if it is gone. */
  content: string | undefined;
  /** True if it changed while units ran, so that one of them may have written it. */
  isDuringRun: boolean;
  /** True if it did not exist before. */
  isNew: boolean;
  /** True if a glob of the declaration names it. */
  isDeclared: boolean;
}

/** How many runs in a row may each be caused only by what changed during the one before. */
const MAX_ECHOES = 3;

/**
 * Decides which changes call for another run. Nothing says who wrote a file, so a change during a run is judged by
 * the file's past: what the user has edited before, or has declared, counts. What every run writes does not.
 */
export class OwnWrites {
  private readonly contents = new Map<string, string | undefined>();
  private readonly edited = new Set<string>();
  /** The files that changed during the present run, and during the one before. */
  private written = new Set<string>();
  private writtenBefore = new Set<string>();
  private echoes = 0;

  private counts({ path, content, isDuringRun, isNew, isDeclared }: Change): boolean {
    const isSame = this.contents.has(path) && this.contents.get(path) === content;
    const isKnownWrite = this.written.has(path) || this.writtenBefore.has(path);
    this.contents.set(path, content);
    (isDuringRun ? this.written : this.edited).add(path);
    if (!isDuringRun) return true;
    return !isSame && (isDeclared || this.edited.has(path) || !(isNew || isKnownWrite));
  }

  /** Returns the paths that call for a run. `endless` are those that would, had they not done so too often in a row. */
  judge(changes: Change[]): { paths: string[]; endless: string[] } {
    const counted = changes.filter((change) => this.counts(change));
    const paths = counted.map(({ path }) => path);
    if (paths.length === 0) return { paths, endless: [] };
    this.echoes = counted.every(({ isDuringRun }) => isDuringRun) ? this.echoes + 1 : 0;
    if (this.echoes > MAX_ECHOES) return { paths: [], endless: paths };
    [this.writtenBefore, this.written] = [this.written, new Set()];
    return { paths, endless: [] };
  }
}
