import { sharedWrites, sourceMutations } from "./file-rules.js";
import { describeCulprit, groupBy, VIOLATION_KINDS, type Finding } from "./findings.js";
import { cellName, type CellObservation, type IsolationScope } from "./observations.js";
import type { PortPlan } from "./port-owners.js";
import { foreignConnections, foreignListeners, unplannedListeners } from "./port-rules.js";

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
  return groupBy(leftovers, ({ actor, program }) => [actor, program]).map(([culprit]) => ({
    kind: "leaked-process",
    env,
    slot,
    ...culprit,
    subject: "",
    what: `${describeCulprit(culprit)} was still running after the last unit had ended`,
    fix: "Stop it before the task ends, or declare it as a service. If it is meant to stay, set leavesDaemons.",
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

/** Returns every violation that the observations show, with likely causes before their effects. */
export function judgeCells(plan: PortPlan, around: IsolationScope, cells: CellObservation[]): Finding[] {
  // In a private network a cell's ports cannot clash with anyone else's, so its listening and connecting are ignored.
  const onMachine = around.network === "private" ? cells.map((cell) => ({ ...cell, actions: [] })) : cells;
  const findings = [
    ...foreignListeners(plan, around, onMachine),
    ...unplannedListeners(plan, around, onMachine),
    ...foreignConnections(plan, around, onMachine),
    ...sharedWrites(around, cells),
    ...sourceMutations(around, cells),
    ...cells.flatMap((cell) => [...dataLeaks(cell, cells), ...leakedProcesses(cell), ...failures(cell)]),
  ];
  const names = cells.map(cellName);
  const rank = (finding: Finding): number =>
    VIOLATION_KINDS.indexOf(finding.kind) * names.length + names.indexOf(cellName(finding));
  return findings.sort((left, right) => rank(left) - rank(right));
}
