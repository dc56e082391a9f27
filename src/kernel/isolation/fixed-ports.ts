import { groupBy } from "./findings.js";
import { actionsOfType, cellName, type CellAction, type CellObservation, type IsolationScope } from "./observations.js";
import { ownerOf, shiftOf, type PortPlan } from "./port-owners.js";

type Listening = CellAction<"listen">;

/**
 * A program with this many ports that no other cell has picks them at random, and may hit another cell's by chance. For
 * UDP fewer will do, because resolvers bind a random port for each question.
 */
const MANY_RANDOM_PORTS = { tcp: 8, udp: 2 };

/** Whether more than half of the cells, and at least two, are among these. Fewer may agree by chance. */
export const isMajority = (some: Set<unknown> | undefined, count: number): boolean =>
  some !== undefined && some.size >= 2 && some.size > count / 2;

function cellsBy<Item extends { cell: CellObservation }>(
  items: Item[],
  keyOf: (item: Item) => unknown,
): (item: Item) => Set<CellObservation> {
  const groups = groupBy(items, (item) => [keyOf(item)]);
  const cells = new Map(groups.map((same) => [keyOf(same[0]), new Set(same.map(({ cell }) => cell))]));
  return (item) => cells.get(keyOf(item)) ?? new Set();
}

/**
 * Keeps the listenings whose port is fixed, and drops those whose port the program picked at random. A port is fixed if it
 * is the same in most cells, or the same apart from the slot's offset, or if the project has it written down.
 */
export function fixedListenings(
  plan: PortPlan,
  around: IsolationScope,
  cells: CellObservation[],
  strays: Listening[],
): Listening[] {
  const withSamePort = cellsBy(strays, ({ port, isUdp }) => `${port} ${isUdp}`);
  const withSameBase = cellsBy(strays, ({ port, cell, actor }) => `${port - shiftOf(plan, cell)} ${actor}`);
  const withSameActor = cellsBy(strays, ({ actor, isUdp }) => `${actor} ${isUdp}`);
  const assigned = actionsOfType(cells, "assigned");
  const isRepeated = (one: Listening): boolean =>
    [withSamePort, withSameBase].some((cellsLike) => isMajority(cellsLike(one), withSameActor(one).size));
  const unrepeated = strays.filter((one) => !isRepeated(one));
  const withOwnPorts = cellsBy(unrepeated, ({ actor, isUdp }) => `${actor} ${isUdp}`);
  const programOf = ({ actor, program, isUdp }: Listening): string => JSON.stringify([actor, program, isUdp]);
  const picksMany = new Set(
    groupBy(unrepeated, (one) => [cellName(one.cell), programOf(one)]).flatMap((same) =>
      new Set(same.map(({ port }) => port)).size >= MANY_RANDOM_PORTS[same[0].isUdp ? "udp" : "tcp"]
        ? programOf(same[0])
        : [],
    ),
  );

  return strays.filter((one) => {
    const { port, cell, wasRefused, isUdp } = one;
    const isWritten = (): boolean => (around.placesOf?.(port).length ?? 0) > 0;
    if (picksMany.has(programOf(one))) return isRepeated(one) && isWritten();
    if (isRepeated(one) || ownerOf(plan, around.usualPorts, port) !== undefined) return true;
    // Other cells' ports that differ from this one are the only sign of chance.
    if (withOwnPorts(one).size > 1) return withSamePort(one).size > 1 && isWritten();
    // A resolver may bind a random UDP port in one cell only, and a sample may have missed the other cells' listeners.
    if (!isUdp && around.seesAll !== false) return true;
    // A sample takes any port in the system's range for an assigned one, but a refusal shows otherwise.
    return isWritten() || (wasRefused && assigned.some((other) => other.port === port && other.cell !== cell));
  });
}
