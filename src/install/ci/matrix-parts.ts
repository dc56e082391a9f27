// A job with a matrix runs once for each combination of its values. `ci` runs those that test different things, and
// one of those that differ only in a version or a system, since this machine has one of each.
import { isDeepStrictEqual } from "node:util";
import { isRecord } from "../../model/names.js";
import { textOf, type Mapping } from "../files/user-files.js";
import type { OtherPart } from "./job.js";

/** More parts of one job would run for too long, one after the other. */
const MAX_PARTS = 32;
const SPLIT_KEY = /shard|part|index|group|chunk|split|slice|bucket|batch|worker|container|ci_node|^(id|n|i)$/i;
const VERSION_KEY =
  /version|^(os|runs.?on|runner|platform|arch|image)$|node|bun|deno|py|tox|django|ruby|rails|gemfile|php|laravel|symfony|^go|otp|elixir|java|jdk|rust|dotnet|postgres|pg|mysql|maria|redis|mongo/i;
const VERSION =
  /^[\^~>=< ]*\d|^v\d+\.|^(lts|latest|(old)?stable|current|head|main|master|nightly|next|beta|tip|node$|pypy|jruby|truffleruby|ubuntu|linux)/;
/** The versions of the project's own interfaces each have their own tests. */
const OWN_VERSION_KEY = /api|schema|protocol|suite/i;
const OTHER_VERSION = "ci runs one combination of versions and systems, on the tools of this machine";

export interface Matrix {
  /** Every combination, the preferred ones first. */
  combinations: Mapping[];
  /** Whether a key makes any difference to what the job runs. */
  isUsed(key: string): boolean;
  /** Why a combination cannot run here, if it cannot. */
  obstacleOf(combination: Mapping): string | undefined;
  /** Of combinations that are alike, the one with the highest score is taken. */
  scoreOf?(combination: Mapping): number;
}

const shown = (value: unknown): string =>
  textOf(value) ?? (isRecord(value) ? shown(Object.values(value)[0]) : (JSON.stringify(value) ?? "?"));

const nameOf = (combination: Mapping, keys = Object.keys(combination)): string =>
  keys.flatMap((key) => (key in combination ? `${key}=${shown(combination[key])}` : [])).join(" ");

/** Whether a key numbers the parts of a suite. Versions do not count up from 0 or 1. */
function isSplit(key: string, combinations: Mapping[]): boolean {
  const values = new Set(combinations.map((one) => String(one[key])));
  const counts = values.has("1") && (values.has("0") || values.has("2"));
  return SPLIT_KEY.test(key) || (counts && !VERSION_KEY.test(key));
}

/** What is left of a value without its version, so that `py311` and `py312` are alike, and `py311` and `docs` are not. */
function withoutVersion(key: string, value: unknown): unknown {
  if (isRecord(value)) return Object.entries(value).map(([inner, item]) => withoutVersion(inner, item));
  const text = shown(value);
  if (SPLIT_KEY.test(key) || OWN_VERSION_KEY.test(key)) return text;
  if (VERSION.test(text)) return "";
  const hasVersion = VERSION_KEY.test(key) || /^(py|postgres|mysql|mariadb|redis|mongo)\w*[:-]?\d/.test(text);
  return hasVersion ? text.replace(/[\d._]+|latest|main|head|edge/g, "") : text;
}

/** Names the combinations that are not taken: by the values that no taken one has, or else whole. */
function otherPartsOf(left: Map<Mapping, string>, taken: Mapping[], combinations: Mapping[]): OtherPart[] {
  const varies = (key: string): boolean => new Set(combinations.map((one) => shown(one[key]))).size > 1;
  const isNew = (key: string, value: unknown): boolean => !taken.some((one) => shown(one[key]) === shown(value));
  const named = new Set<string>();
  const groups = new Map<string, { key: string; values: string[]; reason: string }>();
  const whole: OtherPart[] = [];
  // The versions come first, so that a system which cannot run here is named without them.
  const isOfVersion = ([, reason]: [Mapping, string]): number => Number(reason === OTHER_VERSION);
  for (const [combination, reason] of [...left].sort((one, other) => isOfVersion(other) - isOfVersion(one))) {
    const keys = Object.keys(combination).filter((key) => varies(key) && isNew(key, combination[key]));
    const unnamed = keys.filter((one) => !named.has(nameOf(combination, [one])));
    const isWhole = keys.length === 0 || (reason !== OTHER_VERSION && unnamed.length > 1);
    if (isWhole) whole.push({ name: nameOf(combination), reason });
    for (const key of isWhole ? [] : unnamed) {
      const group = groups.get(key + reason) ?? { key, values: [], reason };
      groups.set(key + reason, group);
      group.values.push(shown(combination[key]));
      named.add(nameOf(combination, [key]));
    }
  }
  const byNumber = (one: string, other: string): number => one.localeCompare(other, "en", { numeric: true });
  return [
    ...Array.from(groups.values(), ({ key, values, reason }) => ({
      name: `${key}=${values.sort(byNumber).join(", ")}`,
      reason,
    })),
    ...whole,
  ];
}

/**
 * Chooses the combinations that `ci` runs, each with the values that tell it from the others. `isWhole` names the keys
 * of a split that one part runs all of.
 */
export function partsOf(
  matrix: Matrix,
  isWhole: (key: string) => boolean = () => false,
): { taken: { combination: Mapping; part: string }[]; others: OtherPart[] } {
  const without = (one: Mapping): Mapping => Object.fromEntries(Object.entries(one).filter(([key]) => !isWhole(key)));
  const { combinations } = matrix;
  const keys = [...new Set(combinations.flatMap(Object.keys))].filter((key) => matrix.isUsed(key) && !isWhole(key));
  const splits = new Set(keys.filter((key) => isSplit(key, combinations)));
  const essenceOf = (one: Mapping, key: string): string =>
    JSON.stringify(splits.has(key) ? (one[key] ?? "") : withoutVersion(key, one[key] ?? ""));

  const left = new Map<Mapping, string>();
  const alike = new Map<string, Mapping[]>();
  for (const combination of combinations) {
    const obstacle = matrix.obstacleOf(combination);
    const essence = keys.map((key) => essenceOf(combination, key)).join();
    if (obstacle === undefined) alike.set(essence, [...(alike.get(essence) ?? []), combination]);
    left.set(combination, obstacle ?? OTHER_VERSION);
  }
  const score = matrix.scoreOf ?? ((): number => 0);
  const best = Array.from(
    alike.values(),
    (group) => group.toSorted((one, other) => score(other) - score(one))[0] as Mapping,
  );
  const taken = best.slice(0, MAX_PARTS);
  for (const one of best.slice(MAX_PARTS)) left.set(one, `ci runs at most ${MAX_PARTS} parts of a job`);
  const isRun = (one: Mapping): boolean => taken.some((other) => isDeepStrictEqual(without(one), without(other)));
  const others = new Map([...left].flatMap(([one, reason]) => (isRun(one) ? [] : [[without(one), reason] as const])));
  const telling = keys.filter((key) => new Set(taken.map((one) => essenceOf(one, key))).size > 1);
  return {
    taken: taken.map((combination) => ({ combination, part: nameOf(combination, telling) })),
    others: otherPartsOf(others, taken, combinations),
  };
}

/** Sorts the values of one key: versions from the last to the first, and anything else as written. */
function byPreference(key: string, values: unknown[]): unknown[] {
  const combinations = values.map((value) => ({ [key]: value }));
  return /^(\d|v\d+\.)/.test(String(values[0])) && !isSplit(key, combinations) ? values.toReversed() : values;
}

/** CI systems refuse a matrix with more combinations. */
const MAX_COMBINATIONS = 256;

/** Lists every combination of the keys' values, the preferred one first. */
export function productOf(keys: Mapping): Mapping[] {
  let combinations: Mapping[] = [{}];
  for (const [key, values] of Object.entries(keys)) {
    const sorted = byPreference(key, [values].flat()).slice(0, MAX_COMBINATIONS);
    if (sorted.length === 0) continue;
    combinations = combinations
      .flatMap((combination) => sorted.map((value) => ({ ...combination, [key]: value })))
      .slice(0, MAX_COMBINATIONS);
  }
  return combinations;
}
