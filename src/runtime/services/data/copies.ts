import { existsSync, renameSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { copyTree, flushTree } from "../../../host/copy-tree.js";
import { readIfPresent, readJson, removeFile, removeTree } from "../../../host/files.js";
import { wholeTree } from "../../../host/tree.js";
import { messageOf } from "../../../model/errors.js";
import { presetNamed } from "../../../presets/index.js";

/** Lies in copied data until a server has been ready on it, and says that its login may be another slot's. */
interface CopyNote {
  version: 1;
  /** The password of the account by which a preset such as etcd changes the login. */
  adminSecret?: string;
}

const noteFileIn = (dataDir: string): string => join(dataDir, "nixfied-copied.json");

export const readCopyNote = (dataDir: string): CopyNote | undefined => readJson<CopyNote>(noteFileIn(dataDir));
export const removeCopyNote = (dataDir: string): void => removeFile(noteFileIn(dataDir));

/** Marks data as having come from the service in `serviceDir`. A note that is there already names an earlier origin. */
export function writeCopyNote(dataDir: string, serviceDir: string, preset: string | null): void {
  const adminSecret = presetNamed(preset)?.setsLogin ? readIfPresent(join(serviceDir, "password")) : undefined;
  const note: CopyNote = { version: 1, adminSecret };
  if (!existsSync(noteFileIn(dataDir))) writeFileSync(noteFileIn(dataDir), JSON.stringify(note), { mode: 0o600 });
}

/** Copies data on which no server runs. The copy appears whole or not at all. `finish` may add to it before then. */
export async function copyData(
  from: string,
  to: string,
  isDurable: boolean,
  finish?: (copy: string) => void,
): Promise<void> {
  const staging = `${to}.unfinished`;
  try {
    removeTree(staging);
    await copyTree(from, staging, wholeTree(from));
    finish?.(staging);
    if (isDurable) await flushTree(staging, [...wholeTree(staging), { path: "", kind: "folder" }]);
    renameSync(staging, to);
  } finally {
    removeTree(staging);
  }
}

/** Copies a stopped service's data, for a snapshot or for another slot. */
export const copyServiceData = (
  serviceDir: string,
  preset: string | null,
  to: string,
  isDurable: boolean,
): Promise<void> =>
  copyData(join(serviceDir, "data"), to, isDurable, (copy) => writeCopyNote(copy, serviceDir, preset));

/** Where a keeper says why it could not make a copy. */
export const copyErrorFileOf = (to: string): string => `${to}.error`;

export function reportCopyError(to: string, error: unknown): void {
  try {
    writeFileSync(copyErrorFileOf(to), messageOf(error));
  } catch {
    // Whoever asked for the copy has gone, and its folder too.
  }
}
