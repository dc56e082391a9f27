import { existsSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { sha256, type KnownDigests } from "../../host/file-states.js";
import { makePrivateFolder, readIfPresent, writeAtomically } from "../../host/files.js";
import type { DetailedFingerprint } from "../../kernel/cache-key.js";
import { shortDigest, withoutPrototypes } from "../../model/names.js";
import type { CheckoutPaths } from "../state/paths.js";

/** What a checkout remembers of the last time that it ran a task, or took it from the cache. */
export interface TaskHistory {
  fingerprint: DetailedFingerprint | undefined;
  /** The reasons for the cache miss. The list is empty if the result came from the cache. */
  reasons: string[];
  /** The digest of each output that the task wrote, by path. */
  made: Record<string, string>;
}

/** What a checkout remembers between runs, so that a cache look-up need not read unchanged files. */
export interface CheckoutIndex {
  /** For each task, the last combined stamp and digest of its input files. */
  inputs: Record<string, [stamp: string, digest: string]>;
  /** The digests of outputs. */
  outputs: KnownDigests;
  /** The cache key with which each task last passed. After a hit, its history is rewritten only if the key differs. */
  keys: Record<string, string>;
}

const VERSION = 1;
const TIDY_EVERY = 20;

const fileOf = ({ checkoutDir }: CheckoutPaths, name: string): string => join(checkoutDir, "cache", name);
const historyName = (taskId: string): string => `task-${shortDigest(taskId)}`;

/** Each file is a line with its version and digest, and then JSON. One that is damaged counts as missing. */
function read<Value>(file: string): Value | undefined {
  try {
    const text = readIfPresent(file) ?? "";
    const json = text.slice(text.indexOf("\n") + 1);
    return text.startsWith(`${VERSION} ${sha256(json)}\n`) ? (JSON.parse(json) as Value) : undefined;
  } catch {
    return undefined;
  }
}

function write(file: string, value: object): void {
  try {
    const json = JSON.stringify(value);
    makePrivateFolder(dirname(file));
    writeAtomically(file, `${VERSION} ${sha256(json)}\n${json}`);
  } catch {
    // Without the file, the next run only reads more and explains less.
  }
}

export const readIndex = (paths: CheckoutPaths): CheckoutIndex => {
  const index = { inputs: {}, outputs: {}, keys: {}, ...read<CheckoutIndex>(fileOf(paths, "index")) };
  withoutPrototypes(index.inputs, index.keys);
  return index;
};
export const writeIndex = (paths: CheckoutPaths, index: CheckoutIndex): void =>
  write(fileOf(paths, "index"), { ...index, outputs: withoutDeletedFiles(paths, index.outputs) });

/**
 * Reads the digests of individual input files. They are stored apart from the index, because a run in which nothing has
 * changed does not need them.
 */
export const readDigests = (paths: CheckoutPaths): KnownDigests => read(fileOf(paths, "digests")) ?? {};

/** Drops the digests of deleted files. To save time, it does so only on a random one in `TIDY_EVERY` calls. */
function withoutDeletedFiles({ checkout }: CheckoutPaths, digests: KnownDigests): KnownDigests {
  if (Math.random() > 1 / TIDY_EVERY) return digests;
  return Object.fromEntries(Object.entries(digests).filter(([path]) => existsSync(resolve(checkout, path))));
}

export const writeDigests = (paths: CheckoutPaths, digests: KnownDigests): void =>
  write(fileOf(paths, "digests"), withoutDeletedFiles(paths, digests));

export const readHistory = (paths: CheckoutPaths, taskId: string): TaskHistory | undefined =>
  read(fileOf(paths, historyName(taskId)));
export const writeHistory = (paths: CheckoutPaths, taskId: string, history: TaskHistory): void =>
  write(fileOf(paths, historyName(taskId)), history);
