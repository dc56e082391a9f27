import { existsSync } from "node:fs";
import { join } from "node:path";
import { removeFile } from "../../host/files.js";
import { shortDigest } from "../../model/names.js";
import type { CheckoutPaths } from "../state/paths.js";
import { unitEntriesOf } from "./store.js";

/** A key can have two entries: one that serves this checkout only, and one that serves all. */
export function entryFilesOf(paths: CheckoutPaths, key: string): { local: string; shared: string } {
  const shared = join(unitEntriesOf(paths), key);
  return { local: `${shared}.${shortDigest(paths.checkout)}`, shared };
}

export const existingEntries = (paths: CheckoutPaths, key: string): string[] =>
  Object.values(entryFilesOf(paths, key)).filter((file) => existsSync(file));

export const removeEntries = (paths: CheckoutPaths, key: string): void =>
  existingEntries(paths, key).forEach(removeFile);
