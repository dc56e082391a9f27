import { portStatuses } from "../../runtime/validation/port-holders.js";
import { validateSlot } from "../../runtime/validation/validate.js";
import type { Handler } from "../invocation.js";

const LEVELS = { ok: "OK", warn: "WARN", failed: "ERROR" } as const;

export const validateEnv: Handler = async (invocation) => {
  const workspace = await invocation.workspace({ readOnly: true, isDiagnosis: true });
  const { env, slot } = workspace.context;
  const checks = await validateSlot({ workspace, ports: () => portStatuses(workspace) });
  const ok = checks.every(({ status }) => status !== "failed");
  for (const { name, problems, ...check } of checks)
    for (const { status, text } of problems ?? [{ status: check.status, text: check.detail }])
      invocation.terminal.note(LEVELS[status], text.replace(/^/gm, `${name}: `));
  const { network = "shared" } = workspace.context;
  // In `shared` mode a passing network check is only advice, so the JSON leaves it out.
  const listed = checks.filter(({ name, status }) => name !== "network" || network !== "shared" || status !== "ok");
  if (invocation.json) invocation.terminal.json({ ok, env, slot, network, checks: listed });
  return ok ? 0 : 1;
};
