/** A file that has changed while files are watched. */
export interface Change {
  path: string;
  /** A digest of the file's current content, or undefined if the file was deleted. */
  content: string | undefined;
  /** True if it changed while units ran, so that one of them may have written it. */
  isDuringRun: boolean;
  /** True if it did not exist before. */
  isNew: boolean;
  /** True if a glob in the declaration, such as a task's `inputs`, matches it. */
  isDeclared: boolean;
}

/** The most consecutive runs that may be triggered only by changes made during the previous run. */
const MAX_SELF_TRIGGERED_RUNS = 3;

/**
 * Decides which file changes trigger another run, so that a task's own writes do not cause an endless loop. The writer
 * is unknown, so a change during a run counts only if the content differs and the file is declared, was edited by the
 * user before, or is an existing file that has not already changed during this run or the last.
 */
export class OwnWrites {
  private readonly contents = new Map<string, string | undefined>();
  private readonly edited = new Set<string>();
  /** The files that need no warning: a run created them, or the user has been told about them. */
  private readonly explained = new Set<string>();
  /** The files that changed during the present run, and during the one before. */
  private written = new Set<string>();
  private writtenBefore = new Set<string>();
  private selfTriggeredRuns = 0;

  /** A `doubtful` change is probably the task's own, but the user may have saved the file during two runs in a row. */
  private classify({ path, content, isDuringRun, isNew, isDeclared }: Change): "counts" | "doubtful" | "ignored" {
    const isSame = this.contents.has(path) && this.contents.get(path) === content;
    const isKnownWrite = this.written.has(path) || this.writtenBefore.has(path);
    this.contents.set(path, content);
    (isDuringRun ? this.written : this.edited).add(path);
    if (!isDuringRun) return "counts";
    if (isSame) return "ignored";
    if (isDeclared || this.edited.has(path) || !(isNew || isKnownWrite)) return "counts";
    if (isNew) this.explained.add(path);
    return this.explained.has(path) ? "ignored" : "doubtful";
  }

  /** Returns the paths that trigger a run, and as `endless` those that trigger none because they keep changing. */
  judge(changes: Change[]): { paths: string[]; endless: string[] } {
    const kinds = changes.map((change) => this.classify(change));
    const counted = changes.filter((_, index) => kinds[index] === "counts");
    const paths = counted.map(({ path }) => path);
    if (paths.length === 0) {
      const endless = changes.filter((_, index) => kinds[index] === "doubtful").map(({ path }) => path);
      for (const path of endless) this.explained.add(path);
      return { paths, endless };
    }
    this.selfTriggeredRuns = counted.every(({ isDuringRun }) => isDuringRun) ? this.selfTriggeredRuns + 1 : 0;
    if (this.selfTriggeredRuns > MAX_SELF_TRIGGERED_RUNS) return { paths: [], endless: paths };
    [this.writtenBefore, this.written] = [this.written, new Set()];
    return { paths, endless: [] };
  }
}
