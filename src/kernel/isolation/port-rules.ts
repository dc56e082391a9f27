import { slotPorts, type Slot } from "../slots.js";
import { culpritOf, describeCulprit, groupBy, type Finding } from "./findings.js";
import { cellName, type CellObservation, type Deed, type Surroundings } from "./observations.js";
import { isThisMachine, ownerOf, ownKeyOf, type PortPlan } from "./port-owners.js";

type Listening = Extract<Deed, { type: "listen" }>;

const listeningsOf = ({ deeds }: CellObservation): Listening[] => deeds.filter((deed) => deed.type === "listen");

/** Its plan's ports, those that the system gave it, and those that are shared on purpose. */
function rightfulPorts(plan: PortPlan, { allowedPorts }: Surroundings, cell: CellObservation): Set<number> {
  const assigned = cell.deeds.flatMap((deed) => (deed.type === "assigned" ? deed.port : []));
  return new Set([...Object.values(slotPorts(plan, cell)), ...assigned, ...allowedPorts]);
}

function useInstead({ variables }: Surroundings, key: string, port: number): string {
  return `Use ${(variables[key] ?? []).map((name) => `$${name}`).join(" or ")} in place of ${port}.`;
}

/** A port that is worked out from another, as `API_PORT + 1000` is, differs in every cell and is still one fault. */
function withSubjects(plan: PortPlan, findings: Omit<Finding, "subject">[]): Finding[] {
  const once = groupBy(findings, ({ env, slot, actor, program, port }) => [env, slot, actor, program, port]).map(
    ([first]) => first,
  );
  const shiftOf = ({ env, slot }: Slot): number => (plan.envs[env]?.offset ?? 0) + slot * plan.slots.stride;
  return groupBy(once, ({ port }) => [port]).flatMap((same) =>
    same.map((finding) => {
      const isFixed = same.some((other) => cellName(other) !== cellName(finding));
      return {
        ...finding,
        subject: isFixed ? `${finding.port}` : `shifted ${Number(finding.port) - shiftOf(finding)}`,
      };
    }),
  );
}

export function unplannedListeners(plan: PortPlan, around: Surroundings, cells: CellObservation[]): Finding[] {
  const findings = cells.flatMap((cell) => {
    const rightful = rightfulPorts(plan, around, cell);
    const strays = listeningsOf(cell).filter(({ port }) => !rightful.has(port));
    return strays.map((deed) => {
      const { port, wasRefused } = deed;
      const owner = ownerOf(plan, around.usualPorts, port);
      const which = owner === undefined ? "which is outside the port plan" : `which is ${owner.description}`;
      return {
        kind: "unplanned-listener" as const,
        env: cell.env,
        slot: cell.slot,
        ...culpritOf(deed),
        port,
        what: `${describeCulprit(deed)} ${wasRefused ? "tried to listen" : "listened"} on port ${port}, ${which}`,
        fix:
          owner === undefined
            ? `Listen on port 0, or add a key to "ports", such as { "extra": ${port} }, and use $EXTRA_PORT.`
            : useInstead(around, owner.key, port),
      };
    });
  });
  return withSubjects(plan, findings);
}

export function foreignConnections(plan: PortPlan, around: Surroundings, cells: CellObservation[]): Finding[] {
  const findings = cells.flatMap((cell) => {
    const rightful = rightfulPorts(plan, around, cell);
    return cell.deeds.flatMap((deed) => {
      if (deed.type !== "connect" || rightful.has(deed.port) || !isThisMachine(deed.host, around.addresses)) return [];
      const { host, port } = deed;
      if (around.containedPorts?.includes(port) && !host.startsWith("/")) return [];
      const owner = ownerOf(plan, around.usualPorts, port);
      if (owner === undefined || cell.ownFolders.some((folder) => host.startsWith(`${folder}/`))) return [];
      const address = host.startsWith("/") ? host : `${host.includes(":") ? `[${host}]` : host}:${port}`;
      return {
        kind: "foreign-connection" as const,
        env: cell.env,
        slot: cell.slot,
        ...culpritOf(deed),
        port,
        what: `${describeCulprit(deed)} connected to ${address}, which is ${owner.description}`,
        fix: useInstead(around, owner.key, port),
      };
    });
  });
  return withSubjects(plan, findings);
}

/** Who held the cell's ports: as found on the machine, as seen in another cell, or as a refusal gave away. */
function takenPortsOf(cell: CellObservation, cells: CellObservation[]): CellObservation["takenPorts"] {
  const own = listeningsOf(cell);
  const byOthers = cells.flatMap((other) =>
    (other === cell ? [] : listeningsOf(other)).flatMap((deed) =>
      deed.wasRefused ? [] : { port: deed.port, holder: `cell ${cellName(other)}, ${describeCulprit(deed)}` },
    ),
  );
  const refusals = own
    .filter(({ port }) => own.every((deed) => deed.port !== port || deed.wasRefused))
    .map((deed) => ({ port: deed.port, holder: `someone else, which stopped ${describeCulprit(deed)}` }));
  return groupBy([...byOthers, ...cell.takenPorts, ...refusals], ({ port }) => [port]).map(([first]) => first);
}

export function foreignListeners(plan: PortPlan, around: Surroundings, cells: CellObservation[]): Finding[] {
  return cells.flatMap((cell) =>
    takenPortsOf(cell, cells).flatMap(({ port, holder }): Finding | [] => {
      const key = ownKeyOf(plan, cell, port);
      if (key === undefined || around.allowedPorts.includes(port)) return [];
      return {
        kind: "foreign-listener",
        env: cell.env,
        slot: cell.slot,
        port,
        subject: `${port}`,
        what: `the cell's "${key}" port, ${port}, was held by ${holder}`,
        fix: `Stop that process or keep it to its own ports, or move ports.${key}.`,
      };
    }),
  );
}
