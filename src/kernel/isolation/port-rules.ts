import { slotPorts } from "../slots/slots.js";
import { blameOn, describeCulprit, groupBy, optionText, type Finding } from "./findings.js";
import { fixedListenings } from "./fixed-ports.js";
import { isSystemPort } from "./harmless.js";
import {
  actionsOfType,
  cellName,
  type CellObservation,
  type IsolationScope,
  type ObservedAction,
} from "./observations.js";
import { addressText, freeBasePort, isThisMachine, ownerOf, ownKeyOf, shiftOf, type PortPlan } from "./port-owners.js";

type Listening = Extract<ObservedAction, { type: "listen" }>;

const listeningsOf = ({ actions }: CellObservation): Listening[] =>
  actions.filter((action): action is Listening => action.type === "listen" && !action.isUdp);

/**
 * Returns the ports that a cell may use: its slot's, those that the system assigned to it, and those shared on purpose.
 */
export function permittedPorts(plan: PortPlan, { allowedPorts }: IsolationScope, cell: CellObservation): Set<number> {
  const assigned = cell.actions.flatMap((action) => (action.type === "assigned" ? action.port : []));
  return new Set([...Object.values(slotPorts(plan, cell)), ...assigned, ...allowedPorts]);
}

function useVariableAdvice({ variables }: IsolationScope, key: string, port: number): string {
  return `Use ${(variables[key] ?? []).map((name) => `$${name}`).join(" or ")} in place of ${port}.`;
}

/**
 * Drops repeats, and gives each finding the subject by which it is grouped across cells. A fixed port is its own
 * subject. A derived port, such as `API_PORT + 1000`, differs in each cell, so the cell's offset is subtracted.
 */
function withSubjects(plan: PortPlan, findings: Omit<Finding, "subject">[]): Finding[] {
  const once = groupBy(findings, ({ env, slot, actor, program, port }) => [env, slot, actor, program, port]).map(
    ([first]) => first,
  );
  return groupBy(once, ({ port }) => [port]).flatMap((same) =>
    same.map((finding) => {
      const isFixed = same.some((other) => cellName(other) !== cellName(finding));
      return {
        ...finding,
        subject: isFixed ? `${finding.port}` : `shifted ${Number(finding.port) - shiftOf(plan, finding)}`,
      };
    }),
  );
}

const PRIVATE_NETWORK = `Or leave the code as it is, and set ${optionText(["slots", "network"], "private")}`;

function movingAdvice({ network, routablePorts, movesListeners }: IsolationScope, port: number, isUdp = false): string {
  if (network !== "routed" || isUdp || !routablePorts?.includes(port)) return "";
  return movesListeners
    ? "Only the listeners of Node, Python and Ruby are moved. "
    : `For a program in Node, Python or Ruby, it is enough to set ${optionText(["slots", "moveListeners"], true)}. `;
}

export function unplannedListeners(plan: PortPlan, scope: IsolationScope, cells: CellObservation[]): Finding[] {
  const permitted = new Map(cells.map((cell) => [cell, permittedPorts(plan, scope, cell)]));
  const strays = actionsOfType(cells, "listen").filter(
    ({ port, cell, isUdp }) => !permitted.get(cell)?.has(port) && !(isUdp && isSystemPort(port)),
  );
  const findings = fixedListenings(plan, scope, cells, strays).map((action) => {
    const { port, wasRefused, isUdp } = action;
    const owner = ownerOf(plan, scope.usualPorts, port);
    const which = owner === undefined ? "which is outside the port plan" : `which is ${owner.description}`;
    const fix =
      owner === undefined
        ? `Listen on port 0, or add ${optionText(["ports", "extra"], port)} and use $EXTRA_PORT.`
        : useVariableAdvice(scope, owner.key, port);
    return {
      kind: "unplanned-listener" as const,
      ...blameOn(action),
      port,
      what: `${describeCulprit(action)} ${wasRefused ? "tried to listen" : "listened"} on ${isUdp ? "UDP " : ""}port ${port}, ${which}`,
      fix: `${fix} ${movingAdvice(scope, port, isUdp)}${PRIVATE_NETWORK}`,
    };
  });
  return withSubjects(plan, findings);
}

/** Returns advice on the options that would redirect this address to the cell's own server, or "" if none would. */
function networkModeAdvice(scope: IsolationScope, key: string, port: number, isSocketFile: boolean): string {
  if (scope.strangerPorts?.includes(port))
    return ` Or stop the server that holds port ${port}, so that the port leads each cell to its own.`;
  const isRoutable = scope.routablePorts?.includes(port);
  if (scope.network === "private" || !(isRoutable || scope.usualPorts[key] === port)) return "";
  const mode = isSocketFile || (isRoutable && scope.network === "routed") ? "private" : "auto";
  const usual = isRoutable ? "" : `${optionText(["usualPorts", key], [port])}, `;
  return ` Or leave the code as it is, and set ${usual}${optionText(["slots", "network"], mode)}`;
}

export function foreignConnections(plan: PortPlan, scope: IsolationScope, cells: CellObservation[]): Finding[] {
  const findings = cells.flatMap((cell) => {
    const permitted = permittedPorts(plan, scope, cell);
    return actionsOfType([cell], "connect").flatMap((action) => {
      const { host, port } = action;
      if (permitted.has(port) || !isThisMachine(host, scope.addresses)) return [];
      const owner = ownerOf(plan, scope.usualPorts, port);
      if (owner === undefined || cell.ownFolders.some((folder) => host.startsWith(`${folder}/`))) return [];
      return {
        kind: "foreign-connection" as const,
        ...blameOn(action),
        port,
        what: `${describeCulprit(action)} connected to ${addressText(action)}, which is ${owner.description}`,
        fix:
          useVariableAdvice(scope, owner.key, port) + networkModeAdvice(scope, owner.key, port, host.startsWith("/")),
      };
    });
  });
  return withSubjects(plan, findings);
}

/**
 * Lists ports that someone else held, with the best known holder: another cell that was seen listening, a process that
 * was found on the machine, or an unknown one that made the cell's own listening fail.
 */
function takenPortsOf(cell: CellObservation, cells: CellObservation[]): CellObservation["takenPorts"] {
  const own = listeningsOf(cell);
  const byOthers = cells.flatMap((other) =>
    (other === cell ? [] : listeningsOf(other)).flatMap((action) =>
      action.wasRefused ? [] : { port: action.port, holder: `cell ${cellName(other)}, ${describeCulprit(action)}` },
    ),
  );
  const refusals = own
    .filter(({ port }) => own.every((action) => action.port !== port || action.wasRefused))
    .map((action) => ({ port: action.port, holder: `someone else, which stopped ${describeCulprit(action)}` }));
  return groupBy([...byOthers, ...cell.takenPorts, ...refusals], ({ port }) => [port]).map(([first]) => first);
}

export function foreignListeners(plan: PortPlan, scope: IsolationScope, cells: CellObservation[]): Finding[] {
  return cells.flatMap((cell) =>
    takenPortsOf(cell, cells).flatMap(({ port, holder }): Finding | [] => {
      const key = ownKeyOf(plan, cell, port);
      if (key === undefined || scope.allowedPorts.includes(port)) return [];
      return {
        kind: "foreign-listener",
        env: cell.env,
        slot: cell.slot,
        port,
        subject: `${port}`,
        what: `the cell's "${key}" port, ${port}, was held by ${holder}`,
        fix: `Stop that process or keep it to its own ports, or move ports.${key}: ${optionText(["ports", key], freeBasePort(plan, key))}`,
      };
    }),
  );
}
