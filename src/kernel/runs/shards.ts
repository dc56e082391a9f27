import type { GraphUnit } from "../../model/assets.js";
import { shortDigest } from "../../model/names.js";

/** How many milliseconds each unit took in an earlier run, by its name. */
export type UnitTimes = Map<string, number>;

/** The shard that `--shard index/count` names. The first index is 1. */
export interface Shard {
  index: number;
  count: number;
  /** With `--shard-times`, the units are shared out by these times, and not by their number. */
  times?: UnitTimes;
}

/** Records in a shard's summary how the work was split. */
export interface ShardStamp {
  index: number;
  count: number;
  /** The units or cells of all the shards together. */
  of: string[];
  /** A digest of every shard's units. Present only if times have changed the split. */
  split?: string;
}

export const MAX_SHARDS = 1000;

export function shareOfCells<Cell>(cells: Cell[], { index, count }: Shard): Cell[] {
  return cells.slice(Math.ceil(((index - 1) * cells.length) / count), Math.ceil((index * cells.length) / count));
}

type Node = Pick<GraphUnit, "name" | "needs">;

function reach(start: string, neighbours: Map<string, string[]>): string[] {
  const found = new Set([start]);
  for (const name of found) for (const next of neighbours.get(name) ?? []) if (neighbours.has(next)) found.add(next);
  return [...found];
}

/**
 * Groups the units into branches. Two units are in one branch if a chain of `needs` connects them, in either direction.
 */
function branchesOf(units: Node[]): string[][] {
  const neighbours = new Map(units.map(({ name, needs }) => [name, [...needs]]));
  for (const { name, needs } of units) for (const need of needs) neighbours.get(need)?.push(name);
  const placed = new Set<string>();
  return units.flatMap(({ name }) => {
    if (placed.has(name)) return [];
    const branch = reach(name, neighbours);
    for (const member of branch) placed.add(member);
    return [branch];
  });
}

/** The cost of running these units. */
type Weigh = (names: Iterable<string>) => number;

const byNumber: Weigh = (names) => [...names].length;

/** A unit without a time, such as a new one, is taken to be average. Whole numbers add up alike on every machine. */
function byTime(units: Node[], times: UnitTimes): Weigh {
  const known = units.flatMap(({ name }) => times.get(name) ?? []);
  const average = known.length === 0 ? 1 : Math.ceil(known.reduce((sum, time) => sum + time) / known.length);
  return (names) => [...names].reduce((sum, name) => sum + (times.get(name) ?? average), 0);
}

function heaviestFirst(pieces: string[][], weigh: Weigh): string[][] {
  const weighed = pieces.map((piece) => ({ piece, weight: weigh(piece) }));
  return weighed.sort((left, right) => right.weight - left.weight).map(({ piece }) => piece);
}

/**
 * Returns the pieces of work to share out, which are whole branches where possible. While there are fewer pieces than
 * shards, a branch is split into one piece for each unit that nothing needs, and so is a branch that is heavier than
 * `limit`. Such a piece includes all that its unit needs, so some units then run in several shards.
 */
function piecesOf(units: Node[], count: number, weigh: Weigh, limit: number): string[][] {
  const branches = heaviestFirst(branchesOf(units), weigh);
  const needs = new Map(units.map((unit) => [unit.name, unit.needs]));
  const needed = new Set(units.flatMap((unit) => unit.needs));
  let total = branches.length;
  return branches.flatMap((branch) => {
    if (total >= count && weigh(branch) <= limit) return [branch];
    const ends = branch.filter((name) => !needed.has(name));
    total += ends.length - 1;
    return ends.map((end) => reach(end, needs));
  });
}

/** Gives each piece to the shard that has the least so far. */
function deal(units: Node[], count: number, weigh: Weigh, limit = Infinity): Set<string>[] {
  const shares = Array.from({ length: count }, () => ({ names: new Set<string>(), weight: 0 }));
  for (const piece of heaviestFirst(piecesOf(units, count, weigh, limit), weigh)) {
    const lightest = shares.reduce((best, share) => (share.weight < best.weight ? share : best));
    lightest.weight += weigh(piece.filter((name) => !lightest.names.has(name)));
    for (const name of piece) lightest.names.add(name);
  }
  return shares.map(({ names }) => names);
}

const digestOf = (shares: Set<string>[]): string =>
  shortDigest(JSON.stringify(shares.map((share) => [...share].sort())));

/**
 * Returns the names of one shard's units, and its stamp. The result depends only on the graph and the times, so every
 * machine gets the same. Of the splits that are tried, the first whose slowest shard is the quickest wins.
 */
export function shareOfUnits(units: Node[], { index, count, times }: Shard): { share: Set<string>; stamp: ShardStamp } {
  const of = units.map(({ name }) => name);
  const plain = deal(units, count, byNumber);
  let shares = plain;
  if (times !== undefined) {
    const weigh = byTime(units, times);
    const slowest = (split: Set<string>[]): number => Math.max(...split.map(weigh));
    for (const split of [deal(units, count, weigh), deal(units, count, weigh, weigh(of) / count)])
      if (slowest(split) < slowest(shares)) shares = split;
  }
  const stamp = { index, count, of, ...(shares !== plain && { split: digestOf(shares) }) };
  return { share: shares[index - 1] as Set<string>, stamp };
}
