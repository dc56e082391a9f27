// Decides which files under a task's outputs are the task's own, and what a restore may do with them.
import { foldersAbove, parentOf } from "../files/folders.js";

/** Maps paths to signatures. A signature has a file's kind, mode and content, and is equal for equal files. */
export type Signatures = Map<string, string>;

export const EMPTY_FOLDER = "folder 0 ";

/** What lies under a task's outputs at one moment. */
export interface OutputSnapshot {
  /** Files, links and empty folders. `stamp` changes with every write, even one that leaves the content as it was. */
  files: Map<string, { signature: string; stamp: string }>;
  /** The identity of each folder. A folder that is deleted and made again gets another. */
  folders: Map<string, string>;
}

/** What a checkout has seen a task do to its outputs. */
export interface Ownership {
  /** The files that the task made from nothing, as it last left them. Only these may be replaced or deleted. */
  made: Signatures;
  /** The folders that the task deletes whole before it writes to them. */
  recreated: string[];
}

/** What one run did to a task's outputs. */
export interface OutputChanges {
  /** The files that the run made. An entry holds their content. */
  written: Signatures;
  /**
   * The files that were somebody else's, and that the run wrote over. They may still hold that person's work, as after
   * a formatter. A hit needs them to be there as they are, and never writes them.
   */
  rewritten: Signatures;
  /** The files of unknown origin: the run left them alone, or another unit may have written them. A hit needs them too. */
  kept: Signatures;
  removed: string[];
}

const liesIn = (path: string, folders: Set<string>): boolean =>
  folders.size > 0 && [path, ...foldersAbove(path)].some((folder) => folders.has(folder));

/**
 * Compares a task's outputs before and after a run. `isContested` says whether another unit that ran at the same time
 * has a path among its outputs too.
 */
export function judgeOutputs(
  before: OutputSnapshot,
  after: OutputSnapshot,
  earlier: Ownership,
  isContested: (path: string) => boolean,
): { changes: OutputChanges; ownership: Ownership } {
  const isTouched = (path: string): boolean => {
    const was = before.files.get(path);
    const is = after.files.get(path);
    return was?.stamp !== is?.stamp || was?.signature !== is?.signature;
  };
  const removed = [...before.files.keys()].filter(
    (path) => !after.files.has(path) && !after.folders.has(path) && !isContested(path),
  );
  const isReplaced = (folder: string): boolean => after.folders.get(folder) !== before.folders.get(folder);
  const recreated = new Set([...before.folders.keys()].filter((folder) => isReplaced(folder) && !isContested(folder)));
  // Tools such as Vite keep their folder, and delete all that is in it.
  const emptied = new Set([...removed, ...recreated].map(parentOf));
  for (const path of before.files.keys()) if (!isTouched(path)) emptied.delete(parentOf(path));

  const changes: OutputChanges = { written: new Map(), rewritten: new Map(), kept: new Map(), removed };
  const made: Signatures = new Map();
  for (const [path, { signature }] of after.files) {
    const was = before.files.get(path)?.signature;
    const own = earlier.made.get(path);
    const isNew = was === undefined || liesIn(path, recreated) || emptied.has(parentOf(path));
    // A folder that the run has only emptied is not one that it would make.
    const isLeftEmpty = before.folders.has(path) && after.folders.has(path) && !liesIn(path, recreated);
    if (!isTouched(path) || isContested(path)) changes.kept.set(path, signature);
    else if (isLeftEmpty) changes.rewritten.set(path, signature);
    else if (isNew || was === own || signature === own) changes.written.set(path, signature);
    else changes.rewritten.set(path, signature);
    if (changes.written.has(path) || signature === own) made.set(path, signature);
  }
  const notSeen = earlier.recreated.filter((folder) => !before.folders.has(folder));
  return { changes, ownership: { made, recreated: [...notSeen, ...recreated] } };
}

export interface RestorePlan {
  write: string[];
  remove: string[];
}

/**
 * Plans how to get from the present files to those that a stored run left, or says why running the unit might give
 * something else. `present` has every file under the outputs, and every file that `stored` names. `required` has the
 * files that the stored run rewrote or kept.
 */
export function planRestore(
  stored: Pick<OutputChanges, "written" | "removed"> & { required: Signatures },
  present: Signatures,
  { made, recreated }: Ownership,
): RestorePlan | { obstacle: string } {
  const isOwn = (path: string): boolean => made.get(path) === present.get(path);
  for (const [path, signature] of stored.required) {
    if (present.get(path) !== signature) return { obstacle: `${path} is not as it was after it last ran` };
  }
  const write = [...stored.written].flatMap(([path, signature]) => (present.get(path) === signature ? [] : path));
  const inTheWay = write.find((path) => present.has(path) && !isOwn(path));
  if (inTheWay !== undefined) return { obstacle: `its output ${inTheWay} was changed by something else` };

  const extra = [...present.keys()].filter((path) => !stored.written.has(path) && !stored.required.has(path));
  if (extra.length === 0) return { write, remove: [] };
  const filled = new Set(write.flatMap(foldersAbove));
  const remove = extra.filter((path) => !(present.get(path) === EMPTY_FOLDER && filled.has(path)));
  const removed = new Set(stored.removed);
  const cleaned = new Set(recreated);
  for (const path of remove) {
    if (!isOwn(path)) return { obstacle: `${path} is among its outputs, and it did not make that file` };
    if (!removed.has(path) && !liesIn(path, cleaned))
      return { obstacle: `${path} is left from an earlier run, and only a run can tell whether it stays` };
  }
  return { write, remove };
}
