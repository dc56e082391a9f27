import type { Slot } from "../slots/slots.js";
import type { CellObservation, Culprit, IsolationScope } from "./observations.js";

export const VIOLATION_KINDS = [
  "foreign-listener",
  "unplanned-listener",
  "foreign-connection",
  "shared-endpoint",
  "shared-resource",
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
  key?: string;
  /** The lines of the project's files that mention the port or path, each as `file:line`. */
  places?: string[];
  /** Findings with the same kind, culprit and subject are reported as one fault. */
  subject: string;
}

export function describeCulprit({ actor, program, pid }: Culprit): string {
  return program === undefined ? `${actor}:` : `${actor}: ${program} (pid ${pid})`;
}

export const culpritOf = ({ actor, program, pid }: Culprit): Culprit => ({ actor, program, pid });

/** The part of a finding that says who did it, and in which cell. */
export const blameOn = (action: Culprit & { cell: CellObservation }): Slot & Culprit => ({
  env: action.cell.env,
  slot: action.cell.slot,
  ...culpritOf(action),
});

/** Formats an option as it is written in a JSON or TypeScript declaration, such as `"slots": { "network": "auto" }`. */
export function optionText(path: string[], value: unknown): string {
  const text = Array.isArray(value)
    ? `[${value.map((item) => JSON.stringify(item)).join(", ")}]`
    : JSON.stringify(value);
  return path.reduceRight(
    (inner, key, at) => `${JSON.stringify(key)}: ${at === path.length - 1 ? inner : `{ ${inner} }`}`,
    text,
  );
}

/**
 * Returns the advice to list ports or paths in `isolation.allow`. The suggested list includes the entries that are
 * already declared, so that the user can paste it over the old one.
 */
export function allowListAdvice(
  { declared }: Pick<IsolationScope, "declared">,
  list: "ports" | "paths",
  added: (number | string)[],
): string {
  const values = [...new Set([...(declared?.[list] ?? []), ...added])];
  return `If it is shared on purpose, add it to isolation.allow.${list}: ${optionText(["isolation", "allow", list], values)}`;
}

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
