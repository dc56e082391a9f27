import { join } from "node:path";
import { sha256 } from "../../host/content/digests.js";
import { stampAt, type FileState, type FileStates } from "../../host/content/file-states.js";
import { realPathOf } from "../../host/files.js";
import { Globs } from "../../host/globs/globs.js";
import { listMatches, type ListOptions } from "../../host/globs/list-matches.js";
import { digestOfAll, type Digests } from "../../kernel/cache/key.js";
import type { Signatures } from "../../kernel/cache/outputs.js";

export interface InputContent {
  digest: string;
  /** Which of the slot's variables the files name. */
  words: string[];
}

/** The files that some globs match, at one moment. */
export interface Inputs extends InputContent {
  /** The files that are in the key. */
  paths: string[];
  /** The files that match, but are not in the key, because the task wrote them and git ignores them. */
  own: Signatures;
  /** Returns each file's signature, by path. */
  files(): Promise<Digests>;
  /** A hash of the files' inodes, sizes and timestamps, which changes if any of them is touched. */
  stamp: string;
  /** False if a file has only just changed, and so could change again without a new stamp. */
  isSettled: boolean;
  unmatched: string[];
}

export interface InputRequest extends Pick<ListOptions, "packages" | "signal"> {
  root: string;
  stateRoot: string;
  states: FileStates;
  lists: string[][];
  /** The ignored files that the task wrote. One that has changed since is an input like any other. */
  notInputs?: Signatures;
  /** Lists the files in `node_modules` that count as inputs all the same, because git tracks them. */
  trackedPackages?(): string[];
  /** May return what was saved for the files' combined stamp, so that they need not be read. */
  known?(stamp: string): InputContent | undefined;
}

export const signatureOf = ({ kind, mode, content }: Pick<FileState, "kind" | "mode" | "content">): string =>
  `${kind} ${mode} ${content}`;

/** Reads the files that match any of the lists of globs, and throws if one cannot be read. */
export async function readInputs(request: InputRequest): Promise<Inputs> {
  const { root, states, notInputs, packages, signal } = request;
  const options = { followsLinks: true, skips: realPathOf(request.stateRoot), packages, signal };
  const listings = await Promise.all(request.lists.map((texts) => listMatches(root, new Globs(texts), options)));
  const matched = listings.length === 1 ? listings[0]?.paths : new Set(listings.flatMap(({ paths }) => [...paths]));
  if (listings.some(({ hasSkippedPackages }) => hasSkippedPackages)) {
    const lists = request.lists.map((texts) => new Globs(texts));
    for (const path of request.trackedPackages?.() ?? [])
      if (lists.some((globs) => globs.find(path)) && stampAt(join(root, path)) !== undefined) matched?.add(path);
  }
  const own: Signatures = new Map();
  for (const [path, signature] of notInputs ?? []) {
    if (matched?.has(path) && signatureOf(await states.ofFollowingLink(path, signal)) === signature)
      own.set(path, signature);
  }
  const paths = [...(matched ?? [])].filter((path) => !own.has(path));
  const { stamp, isSettled } = await states.stampOfAll(paths, signal);

  const readAll = async (): Promise<{ files: Digests; words: string[] }> => {
    const files: [string, string][] = [];
    const words = new Set<string>();
    for (const path of paths) {
      const state = await states.ofFollowingLink(path, signal);
      files.push([path, signatureOf(state)]);
      for (const word of state.words) words.add(word);
    }
    return { files: Object.fromEntries(files), words: [...words] };
  };
  let reading: ReturnType<typeof readAll> | undefined;
  const read = (): ReturnType<typeof readAll> => (reading ??= readAll());
  const files = async (): Promise<Digests> => (await read()).files;
  const content = request.known?.(stamp) ?? { digest: digestOfAll(await files(), sha256), words: (await read()).words };
  return { ...content, paths, own, files, stamp, isSettled, unmatched: listings[0]?.unmatched ?? [] };
}
