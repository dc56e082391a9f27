import { readFileSync } from "node:fs";
import { resolve } from "node:path";
import { errorCode } from "../../host/files.js";
import { parseShard } from "../../kernel/runs/shard-choice.js";
import type { Shard, UnitTimes } from "../../kernel/runs/shards.js";
import { unitTimesIn } from "../../kernel/runs/unit-times.js";
import { usageError } from "../../model/errors.js";
import { decodeText } from "../../model/text.js";

/** The values of `--shard` and `--shard-times`. */
export interface ShardWords {
  shard?: string;
  shardTimes?: string;
}

interface Asker {
  cwd: string;
  env: Record<string, string | undefined>;
  notifier: { note(level: "WARN", text: string): void };
}

/** Returns the times in a summary, or else what is wrong with it. */
function readTimes(file: string): UnitTimes | string {
  try {
    const times = unitTimesIn(JSON.parse(decodeText(readFileSync(file), file)));
    if (times === undefined) return "is not the summary of a workflow";
    return times.size > 0 ? times : "has no unit that passed";
  } catch (error) {
    if (errorCode(error) === "EISDIR")
      throw usageError(`--shard-times: ${file} is a folder. Name one file, such as the output of merge-shards --json.`);
    return errorCode(error) === "ENOENT" ? "does not exist" : "is damaged, or cannot be read";
  }
}

/**
 * Times that cannot be had are only warned of. A CI has none in its first run, and they affect only the speed: the
 * merge fails if some shards had them and others did not.
 */
export function requestedShard({ cwd, env, notifier }: Asker, words: ShardWords): Shard | undefined {
  const shard = parseShard(words.shard, env);
  if (words.shardTimes === undefined) return shard;
  if (shard === undefined) throw usageError("--shard-times balances shards, so it needs --shard");
  const file = resolve(cwd, words.shardTimes);
  const times = readTimes(file);
  if (typeof times !== "string") return { ...shard, times };
  notifier.note("WARN", `${file} ${times}, so the shards are balanced by their number of units, not by time`);
  return shard;
}
