import { mergeShardFiles } from "../../api/isolation/merge-shards.js";
import { groupBy } from "../../kernel/isolation/findings.js";
import type { MergedShards } from "../../kernel/isolation/merge-shards.js";
import { cellName } from "../../kernel/isolation/observations.js";
import { counted } from "../../report/isolation-text.js";
import { LEVELS, tally, unitMessage, type Message } from "../../report/summary.js";
import { oneLine } from "../../report/text.js";
import type { Handler } from "../invocation.js";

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
  const merged = mergeShardFiles(operands);
  for (const message of messagesOf(merged)) terminal.note(...message);
  if (json) terminal.json(merged);
  return merged.ok ? 0 : 1;
};
