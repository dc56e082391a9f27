import { resolve } from "node:path";
import { stampAt, stampThroughLink } from "../../host/content/file-states.js";
import type { GitIgnored } from "../../host/trees/git-ignored.js";
import { Globs } from "../../host/globs/globs.js";
import { giveWay, isTurnOver } from "../../host/pace.js";
import type { Signatures } from "../../kernel/cache/outputs.js";
import { someOf } from "../../model/names.js";
import { readInputs, signatureOf, type InputRequest, type Inputs } from "./inputs.js";
import { isDisowned } from "./side-files.js";

/** Maps each path that exists to its stamp. */
export async function stampsOf(
  root: string,
  paths: Iterable<string>,
  signal?: AbortSignal,
  stampOfPath: typeof stampAt = stampAt,
): Promise<Map<string, string>> {
  const stamps = new Map<string, string>();
  for (const path of paths) {
    if (isTurnOver()) await giveWay(signal);
    const stamp = stampOfPath(resolve(root, path));
    if (stamp !== undefined) stamps.set(path, stamp);
  }
  return stamps;
}

export interface InputChanges {
  /** The inputs now, without the ignored files that the command wrote. */
  after: Inputs;
  /** The files of `after.own` that were there before the command, so that it may have read them. */
  ownFromBefore: Signatures;
  /** True if no file that is in the key has changed. */
  areUnchanged: boolean;
  /** Says which inputs changed, and what to do about it. */
  describe(): string;
}

export interface InputWatch {
  before: Inputs;
  /** Call when the command has ended. `isContested` says whether another unit may have written a path. */
  finish(isContested?: (path: string) => boolean): Promise<InputChanges>;
}

/**
 * Notes the inputs just before a command starts.
 *
 * Nothing tells whether the command or the user changed a file meanwhile. So an ignored file counts as the command's only
 * if it first appeared during one of its runs, or if `outputs` says that it is. Any other stays in the key.
 */
export async function watchInputs(request: InputRequest, outputs: Globs, ignored: GitIgnored): Promise<InputWatch> {
  const { root, states, signal } = request;
  const before = await readInputs(request);
  const stamps = await stampsOf(root, before.paths, signal, stampThroughLink);
  const isDeclared = (path: string): boolean => outputs.find(path) !== undefined || isDisowned(outputs, path);
  // Whoever lists a file by its name wants it in the key, whoever writes it.
  const listed = new Globs(request.lists.flat()).positive.flatMap(({ isPlain, base }) => (isPlain ? base : []));
  const mayBeOwn = (path: string): boolean => isDeclared(path) || (!stamps.has(path) && !listed.includes(path));

  async function finish(isContested?: (path: string) => boolean): Promise<InputChanges> {
    let after = await readInputs({ ...request, notInputs: before.own });
    const stampsAfter = await stampsOf(root, after.paths, signal, stampThroughLink);
    const touched = [...new Set([...before.paths, ...after.paths])].filter(
      (path) => stampsAfter.get(path) !== stamps.get(path),
    );
    const touchedIgnored = await ignored.among(touched.filter((path) => stampsAfter.has(path)));
    const notInputs = new Map(after.own);
    for (const path of touchedIgnored) {
      if (mayBeOwn(path) && !isContested?.(path))
        notInputs.set(path, signatureOf(await states.ofFollowingLink(path, signal)));
    }
    if (notInputs.size > after.own.size) after = await readInputs({ ...request, notInputs });
    // Tools write an output or an ignored file again without changing it. For any other file, even an edit that was
    // undone counts, because the command may have read it in between.
    const isHarmless = (path: string): boolean => touchedIgnored.has(path) || outputs.find(path) !== undefined;
    const changed = touched.filter((path) => !after.own.has(path) || stamps.has(path));
    return {
      after,
      ownFromBefore: new Map([...after.own].filter(([path]) => stamps.has(path) || before.own.has(path))),
      areUnchanged: after.digest === before.digest && touched.every(isHarmless),
      describe: () =>
        `an input changed while it ran${changed.length > 0 ? `: ${someOf(changed, 3)}` : ""}. ` +
        'If it always writes that file itself, take the file from its inputs with a "!"',
    };
  }
  return { before, finish };
}
