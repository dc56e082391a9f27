import { dirname, join } from "node:path";
import { sha256, type KnownDigests } from "../../host/file-states.js";
import { makePrivateFolder, readIfPresent, writeAtomically } from "../../host/files.js";
import type { DetailedFingerprint } from "../../kernel/cache-key.js";
import { shortDigest } from "../../model/names.js";
import type { CheckoutPaths } from "../state/paths.js";

/** What a checkout remembers of the last time that it ran a task, or took it from the cache. */
export interface TaskHistory {
  fingerprint: DetailedFingerprint | undefined;
  /** Why it ran. It is empty if the result came from the cache. */
  reasons: string[];
  /** The content of each output that it made. */
  made: Record<string, string>;
}

export interface CheckoutIndex {
  digests: KnownDigests;
  /** How many files were left when those that are gone were last dropped from `digests`. */
  checkedAt: number;
  /** The key in each task's history, which is rewritten only when that changes. */
  keys: Record<string, string>;
}

const VERSION = 1;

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

export const readIndex = (paths: CheckoutPaths): CheckoutIndex =>
  read(fileOf(paths, "index")) ?? { digests: {}, checkedAt: 0, keys: {} };
export const writeIndex = (paths: CheckoutPaths, index: CheckoutIndex): void => write(fileOf(paths, "index"), index);

export const readHistory = (paths: CheckoutPaths, taskId: string): TaskHistory | undefined =>
  read(fileOf(paths, historyName(taskId)));
export const writeHistory = (paths: CheckoutPaths, taskId: string, history: TaskHistory): void =>
  write(fileOf(paths, historyName(taskId)), history);
