import { isFreeToWrite } from "./file-rules.js";
import { allowListAdvice, blameOn, describeCulprit, groupBy, optionText, type Finding } from "./findings.js";
import { isEnginePort, isEngineSocket, isSystemPort, isSystemSocket } from "./harmless.js";
import { actionsOfType, cellName, type CellAction, type CellObservation, type IsolationScope } from "./observations.js";
import { addressText, isThisMachine, ownerOf, type PortPlan } from "./port-owners.js";
import { permittedPorts } from "./port-rules.js";

type Use = CellAction<"connect" | "socket">;

/**
 * Groups actions by the resource that they use, such as a port or a path, and keeps the groups that span several cells.
 * A group has one action for each cell, actor and program.
 */
export function sharedBetweenCells<Action extends CellAction<string>>(
  uses: Action[],
  resourceOf: (use: Action) => unknown,
): [Action, ...Action[]][] {
  const once = groupBy(uses, (use) => [resourceOf(use), cellName(use.cell), use.actor, use.program]).map(
    ([first]) => first,
  );
  return groupBy(once, (use) => [resourceOf(use)]).filter((same) => same.some(({ cell }) => cell !== same[0].cell));
}

export const otherCell = (use: CellAction<string>, same: CellAction<string>[]): string =>
  cellName((same.find(({ cell }) => cell !== use.cell) ?? use).cell);

/** The local ports that several cells connected to, and that belong to no cell, slot or service. */
function commonPorts(
  plan: PortPlan,
  scope: IsolationScope,
  cells: CellObservation[],
): [CellAction<"connect">, ...CellAction<"connect">[]][] {
  const listened = new Set(actionsOfType(cells, "listen").map(({ port }) => port));
  const connections = cells.flatMap((cell) => {
    const permitted = permittedPorts(plan, scope, cell);
    return actionsOfType([cell], "connect").filter(
      ({ host, port }) => !host.startsWith("/") && isThisMachine(host, scope.addresses) && !permitted.has(port),
    );
  });
  return sharedBetweenCells(connections, ({ port }) => port).filter(
    ([{ port }]) =>
      !listened.has(port) &&
      !isSystemPort(port) &&
      !isEnginePort(port) &&
      !scope.proxyPorts?.includes(port) &&
      ownerOf(plan, scope.usualPorts, port) === undefined,
  );
}

/**
 * Whether something listens on the port, or it is a preset's default, where a server may be started at any time. Any
 * other port is not reported, because a test may connect to a closed port on purpose.
 */
const mayHaveServer = ({ listeners, presetPorts }: IsolationScope, port: number): boolean =>
  listeners?.has(port) === true || presetPorts?.[port] !== undefined;

function portFix(scope: IsolationScope, port: number): string {
  const preset = scope.presetPorts?.[port];
  const declare =
    preset === undefined
      ? `Declare that server as a service, with ${optionText(["ports", "extra"], port)}, so that each slot has its own.`
      : `Give each slot its own server: set ${optionText(["services", preset], {})}, ${optionText(["slots", "network"], "auto")}, and require it in the task.`;
  return `${declare} ${allowListAdvice(scope, "ports", [port])}`;
}

function commonSockets(
  plan: PortPlan,
  scope: IsolationScope,
  cells: CellObservation[],
): [CellAction<"socket">, ...CellAction<"socket">[]][] {
  const pathsOf = (uses: { path?: string; host?: string }[]): Set<unknown> =>
    new Set(uses.map(({ path, host }) => path ?? host));
  const isOfPlan = ({ port }: { port: number }): boolean =>
    scope.allowedPorts.includes(port) || ownerOf(plan, scope.usualPorts, port) !== undefined;
  // Other rules report a socket that a cell created, or that is named after a port in the port plan.
  const elsewhere = pathsOf([...actionsOfType(cells, "write"), ...actionsOfType(cells, "connect").filter(isOfPlan)]);
  const connections = actionsOfType(cells, "socket").filter(
    ({ path, cell }) => !isFreeToWrite(path, cell.ownFolders, scope) && !isSystemSocket(path) && !isEngineSocket(path),
  );
  return sharedBetweenCells(connections, ({ path }) => path).filter(
    (same) => !elsewhere.has(same[0].path) || isMadeByOne(cells, same[0].path),
  );
}

/** Whether one cell made a socket and no other tried to, as when the first starts a daemon and the others find it. */
const isMadeByOne = (cells: CellObservation[], path: string): boolean =>
  cells.filter(({ actions }) => actions.some((action) => action.type === "write" && action.path === path)).length === 1;

export function sharedEndpoints(plan: PortPlan, scope: IsolationScope, cells: CellObservation[]): Finding[] {
  const finding = (use: Use, same: Use[], address: string): Pick<Finding, "kind" | "env" | "slot" | "what"> => ({
    kind: "shared-endpoint",
    ...blameOn(use),
    what: `${describeCulprit(use)} connected to ${address}, and so did cell ${otherCell(use, same)}`,
  });
  const ports = commonPorts(plan, scope, cells).filter(([{ port }]) => mayHaveServer(scope, port));
  return [
    ...ports.flatMap((same) =>
      same.map((use) => {
        const { port } = use;
        const holder = scope.listeners?.get(port);
        const address = `${addressText(use)}${holder === undefined ? "" : `, where ${holder} listens`}`;
        return { ...finding(use, same, address), port, subject: `${port}`, fix: portFix(scope, port) };
      }),
    ),
    ...commonSockets(plan, scope, cells).flatMap((same) =>
      same.map((use) => ({
        ...finding(use, same, `the socket ${use.path}`),
        paths: [use.path],
        subject: use.path,
        fix: `Declare that server as a service, with its socket under $STATE_DIR. ${allowListAdvice(scope, "paths", [use.path])}`,
      })),
    ),
  ];
}

/** Lists the ports that several cells connected to while nothing was seen to listen there. */
export function deadPorts(plan: PortPlan, scope: IsolationScope, cells: CellObservation[]): number[] {
  return commonPorts(plan, scope, cells).flatMap(([{ port }]) => (mayHaveServer(scope, port) ? [] : port));
}

/** Lists the connections to a container engine, keeping one for each actor and program. */
export function engineUses(scope: IsolationScope, cells: CellObservation[]): (Use & { address: string })[] {
  const uses = [
    ...actionsOfType(cells, "socket")
      .filter(({ path, cell }) => isEngineSocket(path) && !isFreeToWrite(path, cell.ownFolders, scope))
      .map((use) => ({ ...use, address: use.path })),
    ...actionsOfType(cells, "connect")
      .filter(
        ({ host, port }) =>
          isEnginePort(port) && !scope.allowedPorts.includes(port) && isThisMachine(host, scope.addresses),
      )
      .map((use) => ({ ...use, address: addressText(use) })),
  ];
  return groupBy(uses, ({ actor, program }) => [actor, program]).map(([first]) => first);
}
