import { groupBy } from "./findings.js";
import { actionsOfType, cellName, type CellAction, type CellObservation, type IsolationScope } from "./observations.js";
import { ownerOf, shiftOf, type PortPlan } from "./port-owners.js";

type Listening = CellAction<"listen">;

/**
 * A program that listens on this many ports that most other cells do not use is assumed to pick them at random. The
 * threshold is lower for UDP, because resolvers bind a random port for each query.
 */
const MANY_RANDOM_PORTS = { tcp: 8, udp: 2 };

/** Whether the set holds at least two cells, and more than half of `count`. Fewer cells may agree by chance. */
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
 * Keeps the `listen` actions whose port is fixed, and drops those whose port the program picked at random. A port is
 * fixed if it is the same in most cells, apart from any slot offset, or if the project's files mention it.
 */
export function fixedListenings(
  plan: PortPlan,
  scope: IsolationScope,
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
    const isWritten = (): boolean => (scope.placesOf?.(port).length ?? 0) > 0;
    if (picksMany.has(programOf(one))) return isRepeated(one) && isWritten();
    if (isRepeated(one) || ownerOf(plan, scope.usualPorts, port) !== undefined) return true;
    // The actor used different ports in different cells, which suggests that it picks them at random.
    if (withOwnPorts(one).size > 1) return withSamePort(one).size > 1 && isWritten();
    // A TCP port in only one cell counts as fixed. That does not hold for UDP, where a resolver may bind a random port,
    // or for sampling, which may have missed the other cells' listeners.
    if (!isUdp && scope.isTraced !== false) return true;
    // Sampling reports any port in the ephemeral range as assigned. If this cell was refused such a port while another
    // cell had it, both asked for it by number.
    return isWritten() || (wasRefused && assigned.some((other) => other.port === port && other.cell !== cell));
  });
}
