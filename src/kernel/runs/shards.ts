import type { GraphUnit } from "../../model/assets.js";
import { usageError } from "../../model/errors.js";

/** The shard that `--shard index/count` names. The first index is 1. */
export interface Shard {
  index: number;
  count: number;
}

/** Records in a shard's summary how the work was split. `of` names the units or cells of all the shards together. */
export interface ShardStamp extends Shard {
  of: string[];
}

export const MAX_SHARDS = 1000;

export function parseShard(text: string | undefined): Shard | undefined {
  if (text === undefined) return undefined;
  const [index = 0, count = 0] = /^\d+\/\d+$/.test(text) ? text.split("/").map(Number) : [];
  if (index >= 1 && index <= count && count <= MAX_SHARDS) return { index, count };
  throw usageError(
    `--shard must be K/N with K from 1 to N and N up to ${MAX_SHARDS}, such as 2/3, not ${JSON.stringify(text)}`,
  );
}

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

const largestFirst = (left: string[], right: string[]): number => right.length - left.length;

/**
 * Returns the pieces of work to share out, which are whole branches where possible. While there are fewer pieces than
 * shards, a branch is split into one piece for each unit that nothing needs. Such a piece includes all that its unit
 * needs, so some units then run in several shards.
 */
function piecesOf(units: Node[], count: number): string[][] {
  const branches = branchesOf(units).sort(largestFirst);
  const needs = new Map(units.map((unit) => [unit.name, unit.needs]));
  const needed = new Set(units.flatMap((unit) => unit.needs));
  let total = branches.length;
  return branches.flatMap((branch) => {
    if (total >= count) return [branch];
    const ends = branch.filter((name) => !needed.has(name));
    total += ends.length - 1;
    return ends.map((end) => reach(end, needs));
  });
}

/** Returns the names of one shard's units. The result depends only on the graph, so every machine gets the same. */
export function shareOfUnits(units: Node[], { index, count }: Shard): Set<string> {
  const shares = Array.from({ length: count }, () => new Set<string>());
  for (const piece of piecesOf(units, count).sort(largestFirst)) {
    const lightest = shares.reduce((best, share) => (share.size < best.size ? share : best));
    for (const name of piece) lightest.add(name);
  }
  return shares[index - 1] as Set<string>;
}
