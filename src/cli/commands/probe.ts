import { refuseDisabled } from "../../kernel/runs/plan.js";
import { checkServiceName, checkSourceKey } from "../../kernel/services/policy.js";
import { usageError } from "../../model/errors.js";
import { checkOneOfMany, checkService, type CheckRequest, type ServiceCheck } from "../../runtime/services/checks.js";
import type { Handler, Invocation } from "../invocation.js";

const LEVELS = { ok: "OK", failed: "ERROR", skipped: "SKIP" } as const;

/** Runs the `health` or `ready` probe of one named service, or of all that are enabled. */
export async function probeServices(
  invocation: Invocation,
  probe: CheckRequest["probe"],
  selector: string,
): Promise<number> {
  const { args, terminal } = invocation;
  const request = { probe, source: args.text("source"), timeoutSec: args.seconds("timeout") };
  if (selector === "all" && request.source !== undefined)
    throw usageError("--source needs one named service: add --service <name>");
  const workspace = await invocation.workspace();
  const { assets, context } = workspace;
  const names =
    selector === "all"
      ? Object.keys(assets.model.services).filter((name) => assets.model.services[name]?.enable)
      : [selector];
  for (const name of names) {
    const service = checkServiceName(assets, name);
    if (context.excluded.includes(name)) continue;
    refuseDisabled(assets, [name]);
    checkSourceKey(name, service, request.source);
  }
  const check = (name: string): Promise<ServiceCheck> | ServiceCheck => {
    const source = request.source ?? checkServiceName(assets, name).defaultSource;
    if (context.excluded.includes(name)) return { name, source, status: "skipped", detail: "excluded" };
    return (selector === "all" ? checkOneOfMany : checkService)(workspace, name, request);
  };
  const services = await Promise.all(names.map(check));
  const ok = services.every(({ status }) => status !== "failed");
  if (services.length === 0) terminal.note("SKIP", "no service is enabled");
  for (const { name, source, status, detail } of services)
    terminal.note(LEVELS[status], `${name} (${source}): ${detail}`);
  if (invocation.json) terminal.json({ ok, services });
  return ok ? 0 : 1;
}

export const probe: Handler = (invocation) =>
  probeServices(invocation, invocation.name as CheckRequest["probe"], invocation.args.text("service") ?? "all");
