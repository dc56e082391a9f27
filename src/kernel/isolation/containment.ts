import type { CellObservation, IsolationScope, SystemAction } from "./observations.js";
import { isThisMachine } from "./port-owners.js";

/** Whether the network mode kept an action from reaching the machine's own ports and sockets. */
function isContained(action: SystemAction, scope: IsolationScope): boolean {
  const isOwnSocket = (path: string): boolean =>
    path.startsWith("@") || scope.containedSockets?.includes(path) === true;
  if (scope.network !== "private")
    return (
      action.type === "connect" && !action.host.startsWith("/") && scope.containedPorts?.includes(action.port) === true
    );
  if (action.type === "socket" || action.type === "write") return isOwnSocket(action.path);
  if (action.type !== "connect") return action.type === "listen";
  if (action.host.startsWith("/")) return isOwnSocket(action.host);
  // The gateway lets a private network reach the machine's listeners on its non-loopback addresses.
  return isThisMachine(action.host, []) || !scope.listeners?.has(action.port);
}

/** Splits each cell's actions into those that reached the machine and those that the network mode contained. */
export function splitByContainment(
  scope: IsolationScope,
  cells: CellObservation[],
): Record<"onMachine" | "contained", CellObservation[]> {
  const keeping = (wanted: boolean): CellObservation[] =>
    cells.map((cell) => ({
      ...cell,
      actions: cell.actions.filter((action) => action.type === "assigned" || isContained(action, scope) === wanted),
    }));
  return { onMachine: keeping(false), contained: keeping(true) };
}
