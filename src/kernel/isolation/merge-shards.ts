import type { RunStatus } from "../runs/events.js";
import { cellName } from "./observations.js";
import type { CellReport, Contained, Violation } from "./report.js";
import type { UnitRecord } from "../runs/records.js";
import { MAX_SHARDS, type ShardStamp } from "../runs/shards.js";

/** The fields of a run's summary, or of an isolation report, that merging needs. */
export interface ShardSummary {
  runId: string;
  target: string;
  stateHash: string;
  status: RunStatus;
  durationMs: number;
  shard: ShardStamp;
  units?: UnitRecord[];
  cells?: CellReport[];
  violations?: Violation[];
  proved?: boolean;
  contained?: Contained[];
  notObserved?: string[];
}

export interface MergedShards {
  version: 1;
  ok: boolean;
  status: "passed" | "failed";
  target: string | null;
  stateHash: string | null;
  /** The duration of the slowest shard. */
  durationMs: number;
  shards: { index: number; count: number; status: RunStatus; runId: string; file: string }[];
  missing: number[];
  /** Each reason why the summaries do not add up to one complete run. */
  errors: string[];
  units: (UnitRecord & { shard: number })[];
  cells: (CellReport & { shard: number })[];
  violations: (Violation & { shard: number })[];
  /** Only for `test-isolation`, as in its own report. */
  proved?: boolean;
  contained?: (Contained & { shard: number })[];
  notObserved?: string[];
}

type Fields = Record<string, unknown>;

const isObject = (value: unknown): value is Fields => typeof value === "object" && value !== null;
const hasTexts = (value: unknown, ...keys: string[]): boolean =>
  isObject(value) && keys.every((key) => typeof value[key] === "string");
const isListOf = (value: unknown, ...keys: string[]): boolean =>
  Array.isArray(value) && value.every((item) => hasTexts(item, ...keys));

export function isShardSummary(value: unknown): value is ShardSummary {
  if (!hasTexts(value, "runId", "target", "stateHash", "status")) return false;
  const { version, shard, units, cells, violations } = value as Fields;
  const { index, count, of } = (isObject(shard) ? shard : {}) as Partial<ShardStamp>;
  const isStamped = Number.isInteger(index) && Number.isInteger(count) && Array.isArray(of);
  const isInRange = Number(index) >= 1 && Number(index) <= Number(count) && Number(count) <= MAX_SHARDS;
  const hasResults =
    units === undefined
      ? isListOf(cells, "env", "status") && isListOf(violations, "kind", "env", "detail")
      : isListOf(units, "name", "status") && cells === undefined && violations === undefined;
  return version === 1 && isStamped && isInRange && hasResults;
}

type Filed = ShardSummary & { file: string };

function misfit(first: Filed, other: Filed): string[] {
  const differences = [
    [first.target !== other.target, `ran ${other.target}, not ${first.target}`],
    [first.stateHash !== other.stateHash, "comes from another declaration"],
    [first.shard.count !== other.shard.count, `is one of ${other.shard.count} shards, not of ${first.shard.count}`],
    [JSON.stringify(first.shard.of) !== JSON.stringify(other.shard.of), "splits other units or cells"],
    [first.shard.split !== other.shard.split, "was balanced by other times, so check the file in --shard-times"],
  ] as const;
  const difference = differences.find(([differs]) => differs)?.[1];
  return difference
    ? [
        `${other.file} does not belong with ${first.file}: it ${difference}. Run all shards from one commit, with the same flags.`,
      ]
    : [];
}

/**
 * Merges the shards' summaries. The result passes only if each shard is there once, all split the same work, and all
 * passed.
 */
export function mergeShards(found: Filed[]): MergedShards {
  // The same summary may have been found in two files, so keep one for each run.
  const summaries = [...new Map(found.map((summary) => [summary.runId, summary])).values()].sort(
    (left, right) => left.shard.index - right.shard.index,
  );
  const [first] = summaries;
  const count = first?.shard.count ?? 0;
  const stamped = <Item>(pick: (summary: Filed) => Item[] | undefined): (Item & { shard: number })[] =>
    summaries.flatMap((summary) => (pick(summary) ?? []).map((item) => ({ ...item, shard: summary.shard.index })));
  const units = stamped((summary) => summary.units);
  const cells = stamped((summary) => summary.cells);
  const missing = Array.from({ length: count }, (_, at) => at + 1).filter(
    (index) => !summaries.some(({ shard }) => shard.index === index),
  );
  const errors = [
    ...(first === undefined
      ? ["no shard's summary was found. Each shard saves one with --json, or in CI_ARTIFACTS_DIR."]
      : []),
    ...summaries.flatMap((summary) => misfit(first as Filed, summary)),
    ...summaries.flatMap(({ shard, file }, at) => {
      const earlier = summaries[at - 1];
      return earlier?.shard.index === shard.index
        ? `shard ${shard.index}/${shard.count} is there twice, in ${earlier.file} and ${file}. Keep one.`
        : [];
    }),
    ...missing.map((index) => `shard ${index}/${count} is missing. Run it, and pass its summary too.`),
  ];
  const reported = new Set([...units.map(({ name }) => name), ...cells.map(cellName)]);
  const unreported = errors.length > 0 ? [] : (first?.shard.of.filter((name) => !reported.has(name)) ?? []);
  if (unreported.length > 0)
    errors.push(`no shard ran ${unreported.join(", ")}. Run all shards with one version of nixfied.`);
  const ok = errors.length === 0 && summaries.every(({ status }) => status === "passed");
  return {
    version: 1,
    ok,
    status: ok ? "passed" : "failed",
    target: first?.target ?? null,
    stateHash: first?.stateHash ?? null,
    durationMs: Math.max(0, ...summaries.map(({ durationMs }) => Number(durationMs) || 0)),
    shards: summaries.map(({ shard, status, runId, file }) => ({
      index: shard.index,
      count: shard.count,
      status,
      runId,
      file,
    })),
    missing,
    errors,
    units,
    cells,
    violations: stamped((summary) => summary.violations),
    ...(first?.cells && {
      // Reports from earlier releases lack these keys, so each has a default.
      proved: ok && summaries.some(({ proved = true }) => proved),
      contained: stamped(({ contained }) => (Array.isArray(contained) ? contained : [])),
      notObserved: [...new Set(summaries.flatMap(({ notObserved = [] }) => notObserved))],
    }),
  };
}
