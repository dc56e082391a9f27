import type { ServiceSummary } from "../kernel/services/summary.js";
import { alignColumns } from "./text.js";

/** One port stands alone, and several are named. */
export function portsCell(ports: Record<string, number>): string {
  const entries = Object.entries(ports);
  return entries.map(([endpoint, port]) => (entries.length > 1 ? `${endpoint}=${port}` : port)).join(" ") || "-";
}

export function serviceTable(services: ServiceSummary[]): string[] {
  const rows = services.map(({ name, status, ports, url }) => [name, status, portsCell(ports), url ?? "-"]);
  return alignColumns([["SERVICE", "STATUS", "PORTS", "URL"], ...rows]);
}
