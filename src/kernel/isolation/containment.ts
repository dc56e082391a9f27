import type { CellObservation, IsolationScope, SystemAction } from "./observations.js";
import { isThisMachine } from "./port-owners.js";

/** Whether the network mode kept an action from reaching the machine's own ports and sockets. */
function isContained(action: SystemAction, around: IsolationScope): boolean {
  const isOwnSocket = (path: string): boolean =>
    path.startsWith("@") || around.containedSockets?.includes(path) === true;
  if (around.network !== "private")
    return (
      action.type === "connect" && !action.host.startsWith("/") && around.containedPorts?.includes(action.port) === true
    );
  if (action.type === "socket" || action.type === "write") return isOwnSocket(action.path);
  if (action.type !== "connect") return action.type === "listen";
  if (action.host.startsWith("/")) return isOwnSocket(action.host);
  // The machine's outer addresses are in reach through the gateway.
  return isThisMachine(action.host, []) || !around.listeners?.has(action.port);
}

/** Gives the cells twice: with what they did on the machine, and with what the network mode kept in. */
export function splitByContainment(
  around: IsolationScope,
  cells: CellObservation[],
): Record<"onMachine" | "contained", CellObservation[]> {
  const keeping = (wanted: boolean): CellObservation[] =>
    cells.map((cell) => ({
      ...cell,
      actions: cell.actions.filter((action) => action.type === "assigned" || isContained(action, around) === wanted),
    }));
  return { onMachine: keeping(false), contained: keeping(true) };
}
