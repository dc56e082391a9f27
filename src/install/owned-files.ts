import { lstatSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { readJson } from "../host/files.js";
import { preconditionError } from "../model/errors.js";
import { hashCanonicalText } from "../model/state-hash.js";
import { product, readProductFile } from "../runtime/product.js";
import type { Change } from "./changes.js";

export const RECORD_FILE = ".nixfied/installed.json";
/** The name does not end in `.json`, so that a project's formatter leaves the file alone. */
export const SCHEMA_FILE = ".nixfied/declaration.schema";

interface InstallRecord {
  version: number;
  nixfied: string;
  /** The digest of each file that Nixfied wrote, by path. */
  files: Record<string, string>;
}

/** Hashes a file's text, ignoring line endings, which git may have changed. */
const digestOf = (text: string): string => hashCanonicalText(text.replaceAll("\r\n", "\n"));

function isNewer(version: string, than: string): boolean {
  const release = (text: string): string => text.split(/[-+]/)[0] as string;
  return release(version).localeCompare(release(than), "en", { numeric: true }) > 0;
}

function changeOf(root: string, path: string, content: string, isOurs: (digest: string) => boolean): Change {
  const entry = lstatSync(join(root, path), { throwIfNoEntry: false });
  if (entry === undefined) return { path, action: "created", content };
  if (!entry.isFile()) return { path, action: "kept" };
  const digest = digestOf(readFileSync(join(root, path), "utf8"));
  if (digest === digestOf(content)) return { path, action: "current" };
  return isOurs(digest) ? { path, action: "updated", content } : { path, action: "kept" };
}

/** Lists the changes that update Nixfied's own files to this version. An edited file is kept as the user's. */
export function ownedFileChanges(root: string): Change[] {
  const { version = 1, nixfied = "0", files } = readJson<Partial<InstallRecord>>(join(root, RECORD_FILE)) ?? {};
  if (version > 1 || isNewer(String(nixfied), product.version)) {
    throw preconditionError(
      `${RECORD_FILE} is from nixfied ${nixfied}, and this is the older ${product.version}. Upgrade nixfied itself first.`,
    );
  }
  const content = readProductFile("schema.json");
  const schema = changeOf(root, SCHEMA_FILE, content, (digest) => digest === files?.[SCHEMA_FILE]);
  const record: InstallRecord = { version: 1, nixfied: product.version, files: { [SCHEMA_FILE]: digestOf(content) } };
  // The record is written last, so that after an interruption the next run still has the old files' digests.
  return [schema, changeOf(root, RECORD_FILE, `${JSON.stringify(record, null, 2)}\n`, () => true)];
}
