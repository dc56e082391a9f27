import { existsSync, renameSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { copyTree, flushTree } from "../../../host/trees/copy-tree.js";
import { readIfPresent, readJson, removeFile, removeTree } from "../../../host/files.js";
import { asText, wholeTree } from "../../../host/trees/tree.js";
import { messageOf } from "../../../model/errors.js";
import { presetNamed } from "../../../presets/index.js";
import { refuseOutwardLinks, relativeTarget } from "./links.js";

/**
 * A file in copied data, which says that the data may still have another slot's login. It is removed once a server has
 * started successfully on the data.
 */
interface CopyNote {
  version: 1;
  /** The source slot's password for the admin account, which a preset such as etcd needs to change the login. */
  adminSecret?: string;
}

const noteFileIn = (dataDir: string): string => join(dataDir, "nixfied-copied.json");

export const readCopyNote = (dataDir: string): CopyNote | undefined => readJson<CopyNote>(noteFileIn(dataDir));
export const removeCopyNote = (dataDir: string): void => removeFile(noteFileIn(dataDir));

/**
 * Marks data as copied from the service in `serviceDir`. An existing note is kept, because the data then still has the
 * login of its earlier source.
 */
export function writeCopyNote(dataDir: string, serviceDir: string, preset: string | null): void {
  const adminSecret = presetNamed(preset)?.setsLogin ? readIfPresent(join(serviceDir, "password")) : undefined;
  const note: CopyNote = { version: 1, adminSecret };
  if (!existsSync(noteFileIn(dataDir))) writeFileSync(noteFileIn(dataDir), JSON.stringify(note), { mode: 0o600 });
}

export interface DataCopyOptions {
  /** If `from` is itself a copy, the data folder that it was made from. */
  home?: string;
  /** May add files to the copy before it is renamed into place. */
  finish?(copy: string): void;
}

/** Copies a stopped server's data atomically. Throws if a link leads out of it, because the copy would not be apart. */
export async function copyData(
  from: string,
  to: string,
  isDurable: boolean,
  { home = from, finish }: DataCopyOptions = {},
): Promise<void> {
  const staging = `${to}.unfinished`;
  const entries = wholeTree(from);
  refuseOutwardLinks(from, home, entries);
  const retarget = (target: Buffer, link: string): Buffer =>
    Buffer.from(relativeTarget(home, asText(link), target.toString()));
  try {
    removeTree(staging);
    await copyTree(from, staging, entries, { retarget });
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
  copyData(join(serviceDir, "data"), to, isDurable, { finish: (copy) => writeCopyNote(copy, serviceDir, preset) });

/** The file to which a keeper writes its error if it could not make the copy at `to`. */
export const copyErrorFileOf = (to: string): string => `${to}.error`;

export function reportCopyError(to: string, error: unknown): void {
  try {
    writeFileSync(copyErrorFileOf(to), messageOf(error));
  } catch {
    // The command that asked for the copy has exited, and its folder has been removed.
  }
}
