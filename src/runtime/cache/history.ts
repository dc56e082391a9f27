import { existsSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { sha256 } from "../../host/content/digests.js";
import type { KnownDigests } from "../../host/content/file-states.js";
import { makePrivateFolder, readIfPresent, writeAtomically } from "../../host/files.js";
import type { DetailedFingerprint } from "../../kernel/cache/key.js";
import type { Ownership, Signatures } from "../../kernel/cache/outputs.js";
import { shortDigest, withoutPrototypes } from "../../model/names.js";
import type { CheckoutPaths, SlotContext } from "../state/paths.js";
import type { InputContent } from "./inputs.js";

/** Why a checkout last ran a task, for `introspect why`. */
export interface TaskHistory {
  fingerprint: DetailedFingerprint | undefined;
  /** The reasons for the cache miss. The list is empty if the result came from the cache. */
  reasons: string[];
}

/** What a task has done to one checkout. If the ledger is lost, its files count as somebody else's, and it runs. */
export interface Ledger extends Ownership {
  /** A digest of the command that was seen to recreate those folders. */
  command: string;
  /** The files that match its inputs, that it wrote, and that git ignores. */
  notInputs: Signatures;
  /** The ignored files outside its outputs that changed while it ran. */
  sideFiles: string[];
  /** The key with which it last ran on the slot's own data, and a mark of each service's data after that. */
  data?: { key: string; marks: Record<string, string> };
}

/** What a checkout remembers between runs, so that a cache look-up need not read unchanged files. */
export interface CheckoutIndex {
  /** The names of variables that its inputs were searched for. */
  words: string[];
  /** For each task, the last combined stamp and content of its input files. */
  inputs: Record<string, InputContent & { stamp: string }>;
  /** The digests of outputs. */
  outputs: KnownDigests;
  /** The cache key with which each task last passed. After a hit, its history is rewritten only if the key differs. */
  keys: Record<string, string>;
}

const VERSION = 2;
const TIDY_EVERY = 20;

export const checkoutCacheOf = ({ checkoutDir }: CheckoutPaths): string => join(checkoutDir, "cache");
const fileOf = (paths: CheckoutPaths, name: string): string => join(checkoutCacheOf(paths), name);
const historyName = (taskId: string): string => `task-${shortDigest(taskId)}`;
const ledgerName = (owner: string): string => `ledger-${shortDigest(owner)}`;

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
    // Without the file, the next run only does more and explains less.
  }
}

/** Reads the index. What it knows of inputs is dropped unless they were searched for all of `words`. */
export function readIndex(paths: CheckoutPaths, words: string[]): CheckoutIndex {
  const index = read<CheckoutIndex>(fileOf(paths, "index")) ?? { words: [], inputs: {}, outputs: {}, keys: {} };
  const all = [...new Set([...index.words, ...words])];
  if (all.length > index.words.length) Object.assign(index, { words: all, inputs: {} });
  withoutPrototypes(index.inputs, index.keys);
  return index;
}

export const writeIndex = (paths: CheckoutPaths, index: CheckoutIndex): void =>
  write(fileOf(paths, "index"), { ...index, outputs: withoutDeletedFiles(paths, index.outputs) });

/**
 * Reads the digests of individual input files. They are stored apart from the index, because a run in which nothing has
 * changed does not need them.
 */
export function readDigests(paths: CheckoutPaths, words: string[]): KnownDigests {
  const saved = read<{ words: string[]; digests: KnownDigests }>(fileOf(paths, "digests"));
  return saved?.words.join() === words.join() ? saved.digests : {};
}

/** Drops the digests of deleted files. To save time, it does so only on a random one in `TIDY_EVERY` calls. */
function withoutDeletedFiles({ checkout }: CheckoutPaths, digests: KnownDigests): KnownDigests {
  if (Math.random() > 1 / TIDY_EVERY) return digests;
  return Object.fromEntries(Object.entries(digests).filter(([path]) => existsSync(resolve(checkout, path))));
}

export const writeDigests = (paths: CheckoutPaths, words: string[], digests: KnownDigests): void =>
  write(fileOf(paths, "digests"), { words, digests: withoutDeletedFiles(paths, digests) });

export const readHistory = (paths: CheckoutPaths, taskId: string): TaskHistory | undefined =>
  read(fileOf(paths, historyName(taskId)));
export const writeHistory = (paths: CheckoutPaths, taskId: string, history: TaskHistory): void =>
  write(fileOf(paths, historyName(taskId)), history);

type StoredLedger = Omit<Ledger, "made" | "notInputs"> & Record<"made" | "notInputs", [string, string][]>;

/** `owner` is a task's id, or names a service's `prepare`. A copy of the checkout starts with an empty ledger. */
export function readLedger(context: SlotContext, owner: string): Ledger {
  const stored = context.root === context.checkout ? read<StoredLedger>(fileOf(context, ledgerName(owner))) : undefined;
  const empty = { command: "", recreated: [], sideFiles: [] };
  return { ...empty, ...stored, made: new Map(stored?.made), notInputs: new Map(stored?.notInputs) };
}

export function writeLedger(context: SlotContext, owner: string, ledger: Ledger): void {
  const stored: StoredLedger = { ...ledger, made: [...ledger.made], notInputs: [...ledger.notInputs] };
  if (context.root === context.checkout) write(fileOf(context, ledgerName(owner)), stored);
}
