// Judges what `--audit` saw a unit read and write.
import { parentOf } from "./folders.js";

export interface AuditFinding {
  unit: string;
  taskId: string;
  /** A `read` is outside the task's `inputs`, and a `write` is outside its `outputs`. */
  kind: "read" | "write";
  /** Relative to the project's root. */
  path: string;
  /** The glob that would cover it. */
  glob: string;
}

export interface AuditReport {
  /** True if there is no finding. */
  ok: boolean;
  observer: "strace" | "comparison";
  /** The units that were judged: those that declare inputs or outputs, and ran to their end. */
  audited: string[];
  findings: AuditFinding[];
  /** What the observer could not see, in words. */
  notObserved: string[];
}

/**
 * Chooses a glob for each path: its topmost folder that `isWhole` accepts if that holds another of the paths, or else
 * the path itself. `escape` makes a glob of a path.
 */
export function globsFor(
  paths: string[],
  isWhole: (folder: string) => boolean,
  escape: (path: string) => string,
): Map<string, string> {
  const topOf = (path: string): string => {
    let top = path;
    for (let folder = parentOf(path); folder !== "" && isWhole(folder); folder = parentOf(folder)) top = folder;
    return top;
  };
  const tops = paths.map(topOf);
  const counts = new Map<string, number>();
  for (const top of tops) counts.set(top, (counts.get(top) ?? 0) + 1);
  return new Map(
    paths.map((path, at) => {
      const top = tops[at] as string;
      return [path, counts.get(top) === 1 ? escape(path) : `${escape(top)}/**`];
    }),
  );
}
