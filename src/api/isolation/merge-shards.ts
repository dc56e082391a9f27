import { readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { asText, walkTree } from "../../host/trees/tree.js";
import {
  isShardSummary,
  mergeShards,
  type MergedShards,
  type ShardSummary,
} from "../../kernel/isolation/merge-shards.js";
import { usageError } from "../../model/errors.js";
import { decodeText } from "../../model/text.js";

/** Larger files are skipped, since a folder of artifacts may hold other, large JSON files. */
const MAX_BYTES = 50_000_000;

function summaryIn(file: string): (ShardSummary & { file: string })[] {
  try {
    const document: unknown = statSync(file).size > MAX_BYTES ? null : JSON.parse(decodeText(readFileSync(file), file));
    return isShardSummary(document) ? [{ ...document, file }] : [];
  } catch (error) {
    if ((error as NodeJS.ErrnoException).syscall !== undefined) throw error;
    return [];
  }
}

function summariesAt(path: string): ReturnType<typeof summaryIn> {
  const entry = statSync(path, { throwIfNoEntry: false });
  if (entry === undefined)
    throw usageError(`${path} does not exist. Name the shards' summaries, or a folder that holds them.`);
  if (entry.isDirectory()) {
    const entries = walkTree(path, ({ path: name, kind }) =>
      kind === "folder" ? !/(^|\/)(node_modules|\.git)$/.test(name) : kind === "file" && name.endsWith(".json"),
    );
    return entries.flatMap(({ path: name, kind }) => (kind === "file" ? summaryIn(join(path, asText(name))) : []));
  }
  const found = summaryIn(path);
  if (found.length > 0) return found;
  throw usageError(
    `${path} is not a shard's summary. Save one with --shard K/N --json; if that was done, the shard did not finish.`,
  );
}

/** Merges the shards' summaries in these files and folders into one verdict. */
export const mergeShardFiles = (paths: string[]): MergedShards => mergeShards(paths.flatMap(summariesAt));
