import {
  chmodSync,
  closeSync,
  lstatSync,
  mkdirSync,
  openSync,
  readFileSync,
  readSync,
  readdirSync,
  realpathSync,
  renameSync,
  rmdirSync,
  statSync,
  unlinkSync,
  writeFileSync,
  writeSync,
} from "node:fs";
import { basename, dirname, join } from "node:path";
import { uniqueWord } from "./random.js";

export const errorCode = (error: unknown): string | undefined => (error as NodeJS.ErrnoException | null)?.code;

/** Whether a call failed because permissions, a read-only mount or a sandbox's rules forbid it. */
export const isForbidden = (error: unknown): boolean => ["EACCES", "EPERM", "EROFS"].includes(errorCode(error) ?? "");

export function makePrivateFolder(path: string): string {
  try {
    mkdirSync(path, { recursive: true, mode: 0o700 });
  } catch (error) {
    if (errorCode(error) !== "ENOENT") throw error;
    // With `recursive`, Node reports ENOENT for a read-only file system too. One folder at a time gives the true cause.
    makePrivateFolder(dirname(path));
    mkdirSync(path, 0o700);
  }
  return path;
}

export function readIfPresent(path: string): string | undefined {
  try {
    return readFileSync(path, "utf8");
  } catch (error) {
    if (errorCode(error) === "ENOENT" || errorCode(error) === "ENOTDIR") return undefined;
    throw error;
  }
}

export function isFile(path: string): boolean {
  try {
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

export function namesIn(folder: string): string[] {
  try {
    return readdirSync(folder);
  } catch (error) {
    if (errorCode(error) === "ENOENT" || errorCode(error) === "ENOTDIR") return [];
    throw error;
  }
}

/** Undefined if the file is missing or is not a JSON object. */
export function readJson<Value extends object>(path: string): Value | undefined {
  const text = readIfPresent(path);
  try {
    const value: unknown = JSON.parse(text ?? "null");
    return typeof value === "object" && value !== null ? (value as Value) : undefined;
  } catch {
    return undefined;
  }
}

export function removeFile(path: string): void {
  try {
    unlinkSync(path);
  } catch (error) {
    if (errorCode(error) !== "ENOENT") throw error;
  }
}

function replaceFile(path: string, content: string, mode: number): void {
  const staging = `${path}.${uniqueWord()}.tmp`;
  try {
    writeFileSync(staging, content, { mode });
    renameSync(staging, path);
  } catch (error) {
    removeFile(staging);
    throw withPath(error, path);
  }
}

/** Writes a temporary file and renames it, so that a reader never sees half of the content. Makes a missing folder. */
export function writeAtomically(path: string, content: string, mode = 0o600): void {
  try {
    replaceFile(path, content, mode);
  } catch (error) {
    if (errorCode(error) !== "ENOENT") throw error;
    // Try again even if the folder is there by now, because another process may have just made it.
    makePrivateFolder(dirname(path));
    replaceFile(path, content, mode);
  }
}

/** Adds the file's path to an error, because errors of calls on a descriptor do not name the file. */
export function withPath(error: unknown, path: string): unknown {
  const failed = error as NodeJS.ErrnoException;
  if (failed.path === undefined) Object.assign(failed, { path, message: `${failed.message} '${path}'` });
  return failed;
}

/** Repeats a partial write. If the disk is full, the next write throws the error that says so. */
export function writeAll(descriptor: number, bytes: Uint8Array): void {
  for (let written = 0; written < bytes.length;) written += writeSync(descriptor, bytes, written);
}

function removeEntry(path: Buffer, isFolder: boolean): void {
  try {
    if (!isFolder) return unlinkSync(path);
    chmodSync(path, 0o700);
    for (const entry of readdirSync(path, { withFileTypes: true, encoding: "buffer" as BufferEncoding })) {
      removeEntry(Buffer.concat([path, Buffer.from("/"), entry.name as unknown as Buffer]), entry.isDirectory());
    }
    rmdirSync(path);
  } catch (error) {
    // Another process may be removing the same tree.
    if (errorCode(error) !== "ENOENT") throw error;
  }
}

/** Removes a tree with its read-only folders and names in any encoding. Links are removed, never followed. */
export function removeTree(path: string): void {
  const entry = lstatSync(path, { throwIfNoEntry: false });
  if (entry !== undefined) removeEntry(Buffer.from(path), entry.isDirectory());
}

/** The end of a text file, as lines. */
export function lastLines(path: string): string[] {
  const size = statSync(path, { throwIfNoEntry: false })?.size ?? 0;
  if (size === 0) return [];
  const bytes = Buffer.alloc(Math.min(size, 65_536));
  const descriptor = openSync(path, "r");
  readSync(descriptor, bytes, 0, bytes.length, size - bytes.length);
  closeSync(descriptor);
  return bytes.toString("utf8").trimEnd().split(/\r?\n/);
}

export function isInside(path: string, folder: string): boolean {
  return path === folder || path.startsWith(join(folder, "/"));
}

/** Resolves the symbolic links in as much of the path as exists. */
export function realPathOf(path: string): string {
  try {
    return realpathSync.native(path);
  } catch {
    return path === dirname(path) || !path.startsWith("/") ? path : join(realPathOf(dirname(path)), basename(path));
  }
}

/** Returns undefined if nothing is at the path that `read` looks at. Any other error is thrown. */
export function orMissing<Result>(read: () => Result): Result | undefined {
  try {
    return read();
  } catch (error) {
    if (/^(ENOENT|ENOTDIR|ELOOP)$/.test(errorCode(error) ?? "")) return undefined;
    throw error;
  }
}
