import { validateEnvironment } from "../../api/slots/validate.js";
import type { Handler } from "../invocation.js";

const LEVELS = { ok: "OK", warn: "WARN", failed: "ERROR" } as const;

export const validateEnv: Handler = async (invocation) => {
  const { env, slot, network, checks } = await validateEnvironment(invocation.loader);
  const ok = checks.every(({ status }) => status !== "failed");
  for (const { name, problems, ...check } of checks)
    for (const { status, text } of problems ?? [{ status: check.status, text: check.detail }])
      invocation.terminal.note(LEVELS[status], text.replace(/^/gm, `${name}: `));
  // In `shared` mode a passing network check is only advice, so the JSON leaves it out.
  const listed = checks.filter(({ name, status }) => name !== "network" || network !== "shared" || status !== "ok");
  if (invocation.json) invocation.terminal.json({ ok, env, slot, network, checks: listed });
  return ok ? 0 : 1;
};
