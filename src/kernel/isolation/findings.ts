import type { Slot } from "../slots.js";
import type { Culprit } from "./observations.js";

export const VIOLATION_KINDS = [
  "foreign-listener",
  "unplanned-listener",
  "foreign-connection",
  "shared-write",
  "source-mutation",
  "data-leak",
  "leaked-process",
  // This comes last, because a cell often fails as a result of another violation.
  "cell-failed",
] as const;

export type ViolationKind = (typeof VIOLATION_KINDS)[number];

/** One violation in one cell. */
export interface Finding extends Slot, Partial<Culprit> {
  kind: ViolationKind;
  what: string;
  fix: string;
  /** Lines from a log. They are printed but never stored in a report. */
  quote?: string[];
  port?: number;
  paths?: string[];
  /** Findings with the same kind, culprit and subject are reported as one fault. */
  subject: string;
}

export function describeCulprit({ actor, program, pid }: Culprit): string {
  return program === undefined ? `${actor}:` : `${actor}: ${program} (pid ${pid})`;
}

export const culpritOf = ({ actor, program, pid }: Culprit): Culprit => ({ actor, program, pid });

export function groupBy<Item>(items: Item[], keyOf: (item: Item) => unknown[]): [Item, ...Item[]][] {
  const groups = new Map<string, [Item, ...Item[]]>();
  for (const item of items) {
    const key = JSON.stringify(keyOf(item));
    if (groups.get(key)?.push(item) === undefined) groups.set(key, [item]);
  }
  return [...groups.values()];
}

/** Groups the findings, so that a fault which shows in many cells is reported once. */
export function faultsAmong(findings: Finding[]): [Finding, ...Finding[]][] {
  return groupBy(findings, ({ kind, actor, program, subject }) => [kind, actor, program, subject]);
}
