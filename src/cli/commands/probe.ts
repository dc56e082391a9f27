import type { ProbeResult } from "../../api/data.js";
import { probeAllServices, probeService, type ProbeRequest } from "../../api/services/probe.js";
import type { Handler, Invocation } from "../invocation.js";

const LEVELS = { ok: "OK", failed: "ERROR", skipped: "SKIP" } as const;

function requestOf({ args }: Invocation, probe: ProbeRequest["probe"]): ProbeRequest {
  return { probe, source: args.text("source"), timeoutSec: args.seconds("timeout") };
}

function reportProbes({ terminal, json }: Invocation, services: ProbeResult[]): number {
  const ok = services.every(({ status }) => status !== "failed");
  if (services.length === 0) terminal.note("SKIP", "no service is enabled");
  for (const { name, source, status, detail } of services)
    terminal.note(LEVELS[status], `${name} (${source}): ${detail}`);
  if (json) terminal.json({ ok, services });
  return ok ? 0 : 1;
}

export async function probeOne(invocation: Invocation, probe: ProbeRequest["probe"], name: string): Promise<number> {
  return reportProbes(invocation, [await probeService(invocation.loader, name, requestOf(invocation, probe))]);
}

export const probe: Handler = async (invocation) => {
  const kind = invocation.name as ProbeRequest["probe"];
  const selector = invocation.args.text("service") ?? "all";
  if (selector !== "all") return probeOne(invocation, kind, selector);
  const request = requestOf(invocation, kind);
  return reportProbes(invocation, await probeAllServices(invocation.loader, request));
};
