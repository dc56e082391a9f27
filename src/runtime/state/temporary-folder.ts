import { readlinkSync, symlinkSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { makePrivateFolder, removeFile, removeTree } from "../../host/files.js";

/**
 * The length above which TMPDIR is too long. A socket's path must fit in about 100 bytes, and a session's folder adds
 * 25. Above it, commands get a short link in /tmp, while the files stay on the disk that the user chose.
 */
const LONG_TMPDIR = 32;

const folderIn = (sessionDir: string): string => join(sessionDir, "tmp");
const shortLinkOf = (sessionDir: string): string | undefined =>
  Buffer.byteLength(dirname(sessionDir)) > LONG_TMPDIR ? join("/tmp", basename(sessionDir)) : undefined;

function ownLinkOf(sessionDir: string): string | undefined {
  const link = shortLinkOf(sessionDir);
  try {
    return link !== undefined && readlinkSync(link) === folderIn(sessionDir) ? link : undefined;
  } catch {
    return undefined;
  }
}

export function makeTemporaryFolder(sessionDir: string): void {
  const folder = makePrivateFolder(folderIn(sessionDir));
  const link = shortLinkOf(sessionDir);
  try {
    if (link !== undefined) symlinkSync(folder, link);
  } catch {
    // If /tmp is not writable, commands get the long path.
  }
}

/** The TMPDIR of a session's commands. */
export const temporaryFolderOf = (sessionDir: string): string => ownLinkOf(sessionDir) ?? folderIn(sessionDir);

export function removeTemporaryFolder(sessionDir: string): void {
  const link = ownLinkOf(sessionDir);
  if (link !== undefined) removeFile(link);
  removeTree(sessionDir);
}
