import { readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { asText, walkTree } from "../../host/trees/tree.js";
import { groupBy } from "../../kernel/isolation/findings.js";
import { cellName } from "../../kernel/isolation/observations.js";
import {
  isShardSummary,
  mergeShards as merge,
  type MergedShards,
  type ShardSummary,
} from "../../kernel/isolation/merge-shards.js";
import { usageError } from "../../model/errors.js";
import { decodeText } from "../../model/text.js";
import { counted } from "../../report/isolation-text.js";
import { LEVELS, tally, unitMessage, type Message } from "../../report/summary.js";
import { oneLine } from "../../report/text.js";
import type { Handler } from "../invocation.js";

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

function messagesOf(merged: MergedShards): Message[] {
  const { ok, status, target, shards, units, cells, violations, errors, proved, notObserved = [] } = merged;
  if (ok && proved === false) return [["SKIP", `${oneLine(target ?? "")} proved nothing: no unit ran in any shard`]];
  const faults = groupBy(violations, ({ kind, actor, program, port, paths }) => [kind, actor, program, port, paths]);
  const results =
    cells.length > 0 ? `${counted(cells.length, "cell")}, ${counted(violations.length, "violation")}` : tally(units);
  return [
    ...shards.map((shard): Message => [
      LEVELS[shard.status] ?? "ERROR",
      `shard ${shard.index}/${shard.count} ${shard.status} (${shard.file})`,
    ]),
    ...units
      .filter((unit) => unit.status === "failed")
      .map((unit): Message => ["ERROR", `${unitMessage(unit)[1]}, in shard ${unit.shard}`]),
    ...faults.map((same): Message => [
      "ERROR",
      oneLine(`${same[0].kind} in ${[...new Set(same.map(cellName))].join(", ")}: ${same[0].detail}`),
    ]),
    ...(notObserved.length > 0 ? [["INFO", oneLine(`not observed: ${notObserved.join("; ")}`)] as Message] : []),
    ...errors.map((error): Message => ["ERROR", error]),
    ...(target === null
      ? []
      : [
          [
            ok ? "OK" : "ERROR",
            `${oneLine(target)} ${status} over ${counted(shards.length, "shard")}${results && `: ${results}`}`,
          ] as Message,
        ]),
  ];
}

export const mergeShards: Handler = async ({ operands, terminal, json }) => {
  const merged = merge(operands.flatMap(summariesAt));
  for (const message of messagesOf(merged)) terminal.note(...message);
  if (json) terminal.json(merged);
  return merged.ok ? 0 : 1;
};
