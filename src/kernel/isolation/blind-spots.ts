import { someOf } from "../../model/names.js";
import { splitByContainment } from "./containment.js";
import { deadPorts, engineUses, usedByMany } from "./endpoint-rules.js";
import { allowing, groupBy } from "./findings.js";
import { isWithin } from "./harmless.js";
import { actionsOfType, type CellObservation, type IsolationScope } from "./observations.js";
import type { PortPlan } from "./port-owners.js";

const UNSEEN_BY_ALL = [
  "a file that the cells only read, such as one that an earlier run wrote",
  "UDP datagrams that they send",
  "what other machines, containers and running daemons do for them",
];

/** What each observer cannot see, whatever the project. */
export const BLIND_SPOTS = {
  strace: [...UNSEEN_BY_ALL, "exec probes and io_uring"],
  sampling: [
    "brief connections, listeners, writes and locks",
    "lock folders and System V semaphores",
    "a fixed port in the range that the system assigns",
    "reads of the original checkout",
    ...UNSEEN_BY_ALL,
  ],
};

/** What the observations show and cannot settle, for `notObserved`. */
export function openQuestions(plan: PortPlan, around: IsolationScope, cells: CellObservation[]): string[] {
  const { onMachine } = splitByContainment(around, cells);
  const written = new Set(actionsOfType(cells, "write").map(({ path }) => path));
  const reads = actionsOfType(cells, "read").filter(
    ({ path }) => !isWithin(path, around.checkout) && !written.has(path),
  );
  const found = usedByMany(reads, ({ path }) => path).map(([{ path }]) => path);
  const named = found.slice(0, 100).filter((path) => around.placesOf?.(path).length);
  const dead = deadPorts(plan, around, onMachine).map(String);
  return [
    ...(named.length > 0 ? [`who wrote ${someOf(named, 3)}, which the cells found and read`] : []),
    ...(dead.length > 0
      ? [`what the cells would share on port ${someOf(dead, 3)}, where they dialled and nothing listened`]
      : []),
  ];
}

/** Warnings about what the cells share without a violation. */
export function cautions(around: IsolationScope, cells: CellObservation[]): string[] {
  const engines = engineUses(around, cells).map(
    ({ actor, program, address }) =>
      `${actor}: ${program} used the container engine at ${address}. Its containers, their names and their ports are shared, and not observed. ${
        address.startsWith("/")
          ? allowing(around, "paths", [address])
          : allowing(around, "ports", [Number(address.split(":").at(-1))])
      }`,
  );
  const originals = actionsOfType(cells, "read").filter(({ path }) => isWithin(path, around.checkout));
  const readers = groupBy(originals, ({ actor }) => [actor]).map(
    ([{ actor, program, path }]) =>
      `${actor}: ${program} read ${path}, in the original checkout, so the cells may not test their own copy. Look for a link or an absolute path that leads there.`,
  );
  return [...engines, ...readers];
}
