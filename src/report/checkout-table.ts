import type { ServiceSummary } from "../kernel/services/summary.js";
import { portsCell } from "./service-table.js";
import { alignColumns, formatBytes } from "./text.js";

export interface CheckoutRow {
  project: string;
  name: string;
  branch: string | null;
  isCurrent: boolean;
  env: string | null;
  slot: number | null;
  memoryBytes: number;
  services: ServiceSummary[];
  runs: { runId: string; target: string; waitsFor?: unknown[] }[];
}

export const runStatusOf = (waitsFor: unknown[] | undefined): string =>
  waitsFor === undefined ? "running" : waitsFor.length === 0 ? "running (heavy)" : `waiting (${waitsFor.length} ahead)`;

/** A line for each service and run. A checkout in which all is down takes one line. */
function linesOf({ services, runs }: CheckoutRow): string[][] {
  const isAllDown = services.every(({ status }) => status === "down" || status === "external");
  const lines = [
    ...(isAllDown ? [] : services).map(({ name, status, ports, url }) => [name, status, portsCell(ports), url ?? "-"]),
    ...runs.map(({ runId, target, waitsFor }) => [`run ${runId} (${target})`, runStatusOf(waitsFor), "-", "-"]),
  ];
  return lines.length > 0 ? lines : [["-", "down", "-", "-"]];
}

/** The table of `ps`. A star marks the checkout in which it was called. */
export function checkoutTable(checkouts: CheckoutRow[], showsProject: boolean): string[] {
  const rows = checkouts.flatMap((checkout) => {
    const { project, name, branch, isCurrent, env, slot, memoryBytes } = checkout;
    const head = [
      project,
      isCurrent ? `${name} *` : name,
      branch ?? "-",
      slot === null ? "-" : `${slot} (${env})`,
      memoryBytes === 0 ? "-" : formatBytes(memoryBytes),
    ];
    return linesOf(checkout).map((line, at) => [...(at === 0 ? head : head.map(() => "")), ...line]);
  });
  const titles = ["PROJECT", "CHECKOUT", "BRANCH", "SLOT", "MEMORY", "SERVICE", "STATUS", "PORTS", "URL"];
  return alignColumns([titles, ...rows].map((row) => row.slice(showsProject ? 0 : 1)));
}
