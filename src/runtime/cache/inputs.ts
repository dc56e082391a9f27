import { relative } from "node:path";
import { sha256, type FileStates } from "../../host/file-states.js";
import { Globs, listMatches, type Glob } from "../../host/globs.js";
import { digestOfAll } from "../../kernel/cache-key.js";
import type { SlotContext } from "../state/paths.js";

/** The files that some globs match, at one moment. */
export interface Inputs {
  /** The mode and the content of each. */
  files: Record<string, string>;
  digest: string;
  /** Differs from another moment's if any file was touched in between. */
  stamps: string;
  unmatched: string[];
}

/**
 * Whether a path is an output within a wider glob of inputs, as `dist` is within `**`. A file that an equally wide glob
 * of each names stays an input, since the unit then rewrites what it reads.
 */
export const isNestedOutput = (outputs: Globs, path: string, input: Glob): boolean =>
  (outputs.find(path)?.depth ?? 0) > input.depth;

/** Reads the files that match any of the lists of globs. Throws if one cannot be read. */
export function readInputs(
  { root, stateRoot }: Pick<SlotContext, "root" | "stateRoot">,
  states: FileStates,
  lists: string[][],
  outputs = new Globs([]),
): Inputs {
  const state = relative(root, stateRoot);
  const skips = (path: string, glob: Glob): boolean => path === state || isNestedOutput(outputs, path, glob);
  const listings = lists.map((texts) => listMatches(root, new Globs(texts), { followsLinks: true, skips }));
  const files: Record<string, string> = Object.create(null) as Record<string, string>;
  let stamps = "";
  for (const { paths } of listings) {
    for (const path of paths) {
      const { kind, mode, content, stamp } = states.through(path);
      files[path] = `${kind} ${mode} ${content}`;
      stamps += `${stamp} `;
    }
  }
  return { files, digest: digestOfAll(files, sha256), stamps, unmatched: listings[0]?.unmatched ?? [] };
}

export const areSame = (left: Inputs, right: Inputs): boolean =>
  left.digest === right.digest && left.stamps === right.stamps;
