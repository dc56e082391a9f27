import { chmodSync, closeSync, mkdirSync, openSync, statSync } from "node:fs";
import { dirname, join } from "node:path";
import { removeFile, withPath, writeAll, writeAtomically } from "../host/files.js";
import { isPresent } from "./files/user-files.js";

/**
 * What happens to one file: `current` means that it is already up to date, and `kept` that it is the user's own and is
 * left alone.
 */
export type Change = { path: string } & (
  { action: "created" | "updated"; content: string } | { action: "current" | "kept" }
);

export const createdUnlessPresent = (root: string, path: string, content: string): Change =>
  isPresent(root, path) ? { path, action: "kept" } : { path, action: "created", content };

/**
 * Creates a file, and fails rather than overwrite one. A half-written file is removed, or a second run would take it
 * for the user's.
 */
function create(path: string, content: string): void {
  const descriptor = openSync(path, "wx");
  try {
    writeAll(descriptor, Buffer.from(content));
  } catch (error) {
    removeFile(path);
    throw withPath(error, path);
  } finally {
    closeSync(descriptor);
  }
}

/** The file keeps its permissions, since one such as .mcp.json may hold a secret. */
function replace(path: string, content: string): void {
  const mode = statSync(path).mode & 0o777;
  writeAtomically(path, content, mode);
  chmodSync(path, mode);
}

export function applyChanges(root: string, changes: Change[]): void {
  for (const change of changes) {
    if (!("content" in change)) continue;
    const path = join(root, change.path);
    mkdirSync(dirname(path), { recursive: true });
    if (change.action === "created") create(path, change.content);
    else replace(path, change.content);
  }
}
