import { relative } from "node:path";
import { sha256, type FileStates } from "../../host/file-states.js";
import { Globs, isAtOrBelow, listMatches, type Glob } from "../../host/globs.js";
import { digestOfAll } from "../../kernel/cache-key.js";
import type { SlotContext } from "../state/paths.js";

/** The files that some globs match, at one moment. */
export interface Inputs {
  /** Returns each file's kind, mode and digest, by path. */
  files(): Record<string, string>;
  digest: string;
  /** A hash of the files' inodes, sizes and timestamps, which changes if any of them is touched. */
  stamp: string;
  /** False if a file has only just changed, and so could change again without a new stamp. */
  isSettled: boolean;
  unmatched: string[];
}

/**
 * Whether a path is an output that a broader input glob also matches, as `**` matches `dist`. If the input glob is at
 * least as specific, the file stays an input, because the unit rewrites what it reads, as a formatter does.
 */
export const isNestedOutput = (outputs: Globs, path: string, input: Glob): boolean =>
  (outputs.find(path)?.depth ?? 0) > input.depth;

/**
 * Reads the files that match any of the lists of globs, and throws if one cannot be read. `known` may return the saved
 * digest for the files' combined stamp, so that they need not be read.
 */
export function readInputs(
  { root, stateRoot }: Pick<SlotContext, "root" | "stateRoot">,
  states: FileStates,
  lists: string[][],
  outputs = new Globs([]),
  known?: (stamp: string) => string | undefined,
): Inputs {
  const state = relative(root, stateRoot);
  const mayNest = (glob: Glob): boolean => outputs.positive.some(({ base }) => isAtOrBelow(base, glob.base));
  const skipsFor = (glob: Glob): ((path: string) => boolean) =>
    mayNest(glob) ? (path) => path === state || isNestedOutput(outputs, path, glob) : (path) => path === state;
  const listings = lists.map((texts) => listMatches(root, new Globs(texts), { followsLinks: true, skipsFor }));
  const paths = ([] as string[]).concat(...listings.map((listing) => [...listing.paths]));
  const { stamp, isSettled } = states.stampOfAll(paths);
  let read: Record<string, string> | undefined;
  const describe = (path: string): [string, string] => {
    const { kind, mode, content } = states.ofFollowingLink(path);
    return [path, `${kind} ${mode} ${content}`];
  };
  const files = (): Record<string, string> => (read ??= Object.fromEntries(paths.map(describe)));
  const digest = known?.(stamp) ?? digestOfAll(files(), sha256);
  return { files, digest, stamp, isSettled, unmatched: listings[0]?.unmatched ?? [] };
}

export const areSame = (left: Inputs, right: Inputs): boolean =>
  left.digest === right.digest && left.stamp === right.stamp;
