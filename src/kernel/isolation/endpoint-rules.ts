import { isFreeToWrite } from "./file-rules.js";
import { allowing, blameOn, describeCulprit, groupBy, optionText, type Finding } from "./findings.js";
import { isEnginePort, isEngineSocket, isSystemPort, isSystemSocket } from "./harmless.js";
import { actionsOfType, cellName, type CellAction, type CellObservation, type IsolationScope } from "./observations.js";
import { addressText, isThisMachine, ownerOf, type PortPlan } from "./port-owners.js";
import { rightfulPorts } from "./port-rules.js";

type Use = CellAction<"connect" | "socket">;

/** Groups the uses by what they use, and keeps the groups that more than one cell is in. Each culprit counts once. */
export function usedByMany<Action extends CellAction<string>>(
  uses: Action[],
  thingOf: (use: Action) => unknown,
): [Action, ...Action[]][] {
  const once = groupBy(uses, (use) => [thingOf(use), cellName(use.cell), use.actor, use.program]).map(
    ([first]) => first,
  );
  return groupBy(once, (use) => [thingOf(use)]).filter((same) => same.some(({ cell }) => cell !== same[0].cell));
}

export const otherCell = (use: CellAction<string>, same: CellAction<string>[]): string =>
  cellName((same.find(({ cell }) => cell !== use.cell) ?? use).cell);

/** The local ports that several cells connected to, and that belong to no cell, slot or service. */
function commonPorts(
  plan: PortPlan,
  around: IsolationScope,
  cells: CellObservation[],
): [CellAction<"connect">, ...CellAction<"connect">[]][] {
  const listened = new Set(actionsOfType(cells, "listen").map(({ port }) => port));
  const connections = cells.flatMap((cell) => {
    const rightful = rightfulPorts(plan, around, cell);
    return actionsOfType([cell], "connect").filter(
      ({ host, port }) => !host.startsWith("/") && isThisMachine(host, around.addresses) && !rightful.has(port),
    );
  });
  return usedByMany(connections, ({ port }) => port).filter(
    ([{ port }]) =>
      !listened.has(port) &&
      !isSystemPort(port) &&
      !isEnginePort(port) &&
      !around.proxyPorts?.includes(port) &&
      ownerOf(plan, around.usualPorts, port) === undefined,
  );
}

/** A test may dial a dead port on purpose, to see the error. A preset's port is dead only until someone starts that server. */
const isServed = ({ listeners, presetPorts }: IsolationScope, port: number): boolean =>
  listeners?.has(port) === true || presetPorts?.[port] !== undefined;

function portFix(around: IsolationScope, port: number): string {
  const preset = around.presetPorts?.[port];
  const declare =
    preset === undefined
      ? `Declare that server as a service, with ${optionText(["ports", "extra"], port)}, so that each slot has its own.`
      : `Give each slot its own server: set ${optionText(["services", preset], {})}, ${optionText(["slots", "network"], "auto")}, and require it in the task.`;
  return `${declare} ${allowing(around, "ports", [port])}`;
}

function commonSockets(
  plan: PortPlan,
  around: IsolationScope,
  cells: CellObservation[],
): [CellAction<"socket">, ...CellAction<"socket">[]][] {
  const pathsOf = (uses: { path?: string; host?: string }[]): Set<unknown> =>
    new Set(uses.map(({ path, host }) => path ?? host));
  const isOfPlan = ({ port }: { port: number }): boolean =>
    around.allowedPorts.includes(port) || ownerOf(plan, around.usualPorts, port) !== undefined;
  // A socket that a cell made, or that is named after a port of the plan, falls under another rule.
  const elsewhere = pathsOf([...actionsOfType(cells, "write"), ...actionsOfType(cells, "connect").filter(isOfPlan)]);
  const connections = actionsOfType(cells, "socket").filter(
    ({ path, cell }) => !isFreeToWrite(path, cell.ownFolders, around) && !isSystemSocket(path) && !isEngineSocket(path),
  );
  return usedByMany(connections, ({ path }) => path).filter(
    (same) => !elsewhere.has(same[0].path) || isMadeByOne(cells, same[0].path),
  );
}

/** Whether one cell made a socket and no other tried to, as when the first starts a daemon and the others find it. */
const isMadeByOne = (cells: CellObservation[], path: string): boolean =>
  cells.filter(({ actions }) => actions.some((action) => action.type === "write" && action.path === path)).length === 1;

export function sharedEndpoints(plan: PortPlan, around: IsolationScope, cells: CellObservation[]): Finding[] {
  const finding = (use: Use, same: Use[], address: string): Pick<Finding, "kind" | "env" | "slot" | "what"> => ({
    kind: "shared-endpoint",
    ...blameOn(use),
    what: `${describeCulprit(use)} connected to ${address}, and so did cell ${otherCell(use, same)}`,
  });
  const ports = commonPorts(plan, around, cells).filter(([{ port }]) => isServed(around, port));
  return [
    ...ports.flatMap((same) =>
      same.map((use) => {
        const { port } = use;
        const holder = around.listeners?.get(port);
        const address = `${addressText(use)}${holder === undefined ? "" : `, where ${holder} listens`}`;
        return { ...finding(use, same, address), port, subject: `${port}`, fix: portFix(around, port) };
      }),
    ),
    ...commonSockets(plan, around, cells).flatMap((same) =>
      same.map((use) => ({
        ...finding(use, same, `the socket ${use.path}`),
        paths: [use.path],
        subject: use.path,
        fix: `Declare that server as a service, with its socket under $STATE_DIR. ${allowing(around, "paths", [use.path])}`,
      })),
    ),
  ];
}

/** Lists the ports that several cells dialled while nothing was seen to listen there. */
export function deadPorts(plan: PortPlan, around: IsolationScope, cells: CellObservation[]): number[] {
  return commonPorts(plan, around, cells).flatMap(([{ port }]) => (isServed(around, port) ? [] : port));
}

/** Lists one use of a container engine for each culprit. */
export function engineUses(around: IsolationScope, cells: CellObservation[]): (Use & { address: string })[] {
  const uses = [
    ...actionsOfType(cells, "socket")
      .filter(({ path, cell }) => isEngineSocket(path) && !isFreeToWrite(path, cell.ownFolders, around))
      .map((use) => ({ ...use, address: use.path })),
    ...actionsOfType(cells, "connect")
      .filter(
        ({ host, port }) =>
          isEnginePort(port) && !around.allowedPorts.includes(port) && isThisMachine(host, around.addresses),
      )
      .map((use) => ({ ...use, address: addressText(use) })),
  ];
  return groupBy(uses, ({ actor, program }) => [actor, program]).map(([first]) => first);
}
