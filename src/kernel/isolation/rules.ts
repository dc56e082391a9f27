import { splitByContainment } from "./containment.js";
import { sharedEndpoints } from "./endpoint-rules.js";
import { sharedWrites, sourceMutations } from "./file-rules.js";
import { describeCulprit, groupBy, optionText, VIOLATION_KINDS, type Finding } from "./findings.js";
import { cellName, type CellObservation, type IsolationScope } from "./observations.js";
import type { PortPlan } from "./port-owners.js";
import { foreignConnections, foreignListeners, unplannedListeners } from "./port-rules.js";
import { sharedResources } from "./resource-rules.js";

function dataLeaks({ env, slot, marker: own, markersRead }: CellObservation, cells: CellObservation[]): Finding[] {
  const foreign = markersRead.filter(({ marker }) => marker !== own);
  return groupBy(foreign, ({ service }) => [service]).map((read) => {
    const [{ service }] = read;
    const source = cells.find(({ marker }) => read.some((found) => found.marker === marker));
    return {
      kind: "data-leak",
      env,
      slot,
      actor: `service "${service}"`,
      subject: "",
      what: `service "${service}": it holds a marker that was stored in ${source ? `cell ${cellName(source)}` : "a cell of another test"}`,
      fix: "Keep its data, dumps and replication inside the slot: under $STATE_DIR, and on the slot's own ports.",
    };
  });
}

function leakedProcesses({ env, slot, leftovers }: CellObservation): Finding[] {
  return groupBy(leftovers, ({ actor, program }) => [actor, program]).map(([{ taskId = "<id>", ...culprit }]) => ({
    kind: "leaked-process",
    env,
    slot,
    ...culprit,
    subject: "",
    what: `${describeCulprit(culprit)} was still running after the last unit had ended`,
    fix: `Stop it before the task ends, or declare it as a service. If it is meant to stay, set ${optionText(["tasks", taskId, "leavesDaemons"], true)}`,
  }));
}

function failures({ env, slot, failures: causes }: CellObservation): Finding[] {
  return causes.map(({ cause, text, ...advice }) => ({
    kind: "cell-failed",
    env,
    slot,
    subject: cause,
    what: text,
    ...advice,
  }));
}

function sharingFindings(plan: PortPlan, scope: IsolationScope, cells: CellObservation[]): Finding[] {
  const resources = sharedResources(scope, cells);
  return [
    ...unplannedListeners(plan, scope, cells),
    ...foreignConnections(plan, scope, cells),
    ...sharedEndpoints(plan, scope, cells),
    ...resources,
    ...sharedWrites(scope, cells, new Set(resources.flatMap(({ paths = [] }) => paths))),
  ];
}

function withPlaces({ placesOf }: IsolationScope, finding: Finding): Finding {
  const wanted = finding.kind === "foreign-listener" ? undefined : (finding.port ?? finding.paths?.[0] ?? finding.key);
  const places = wanted === undefined ? [] : (placesOf?.(wanted, finding.program) ?? []);
  return places.length === 0 ? finding : { ...finding, places };
}

function inOrder(scope: IsolationScope, cells: CellObservation[], findings: Finding[]): Finding[] {
  const names = cells.map(cellName);
  const rank = (finding: Finding): number =>
    VIOLATION_KINDS.indexOf(finding.kind) * names.length + names.indexOf(cellName(finding));
  return findings.sort((left, right) => rank(left) - rank(right)).map((finding) => withPlaces(scope, finding));
}

/** Returns every violation that the observations show, with likely causes before their effects. */
export function judgeCells(plan: PortPlan, scope: IsolationScope, cells: CellObservation[]): Finding[] {
  const { onMachine } = splitByContainment(scope, cells);
  return inOrder(scope, cells, [
    ...foreignListeners(plan, scope, onMachine),
    ...sharingFindings(plan, scope, onMachine),
    ...sourceMutations(scope, cells),
    ...cells.flatMap((cell) => [...dataLeaks(cell, cells), ...leakedProcesses(cell), ...failures(cell)]),
  ]);
}

/** Returns what would be a violation if the network mode had not kept the cells apart. */
export function containedFindings(plan: PortPlan, scope: IsolationScope, cells: CellObservation[]): Finding[] {
  return inOrder(scope, cells, sharingFindings(plan, scope, splitByContainment(scope, cells).contained));
}
