import { someOf } from "../../model/names.js";
import { splitByContainment } from "./containment.js";
import { deadPorts, engineUses, sharedBetweenCells } from "./endpoint-rules.js";
import { allowListAdvice, groupBy } from "./findings.js";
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

/** Describes possible sharing that the observations can neither prove nor rule out, for the report's `notObserved`. */
export function unprovenSharing(plan: PortPlan, scope: IsolationScope, cells: CellObservation[]): string[] {
  const { onMachine } = splitByContainment(scope, cells);
  const written = new Set(actionsOfType(cells, "write").map(({ path }) => path));
  const reads = actionsOfType(cells, "read").filter(
    ({ path }) => !isWithin(path, scope.checkout) && !written.has(path),
  );
  const found = sharedBetweenCells(reads, ({ path }) => path).map(([{ path }]) => path);
  const named = found.slice(0, 100).filter((path) => scope.placesOf?.(path).length);
  const dead = deadPorts(plan, scope, onMachine).map(String);
  return [
    ...(named.length > 0 ? [`who wrote ${someOf(named, 3)}, which the cells found and read`] : []),
    ...(dead.length > 0
      ? [`what the cells would share on port ${someOf(dead, 3)}, where they dialled and nothing listened`]
      : []),
  ];
}

/** Returns warnings about sharing that is not a violation: use of a container engine, and reads of the checkout. */
export function sharingWarnings(scope: IsolationScope, cells: CellObservation[]): string[] {
  const engines = engineUses(scope, cells).map(
    ({ actor, program, address }) =>
      `${actor}: ${program} used the container engine at ${address}. Its containers, their names and their ports are shared, and not observed. ${
        address.startsWith("/")
          ? allowListAdvice(scope, "paths", [address])
          : allowListAdvice(scope, "ports", [Number(address.split(":").at(-1))])
      }`,
  );
  const originals = actionsOfType(cells, "read").filter(({ path }) => isWithin(path, scope.checkout));
  const readers = groupBy(originals, ({ actor }) => [actor]).map(
    ([{ actor, program, path }]) =>
      `${actor}: ${program} read ${path}, in the original checkout, so the cells may not test their own copy. Look for a link or an absolute path that leads there.`,
  );
  return [...engines, ...readers];
}
