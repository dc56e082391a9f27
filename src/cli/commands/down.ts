import { bringDown } from "../../api/day/down.js";
import type { Handler } from "../invocation.js";

export const down: Handler = async ({ loader, args, terminal, json }) => {
  const all = args.has("all");
  const { stopped, refusal } = await bringDown(loader, { all, timeoutSec: args.seconds("timeout") });
  for (const { runId, target } of stopped.runs) terminal.note("OK", `run ${runId} (${target}) is stopped`);
  for (const { name, checkout } of stopped.services)
    terminal.note("OK", `service ${name}${all ? ` of ${checkout}` : ""} is stopped`);
  if (refusal !== undefined) throw refusal;
  if (stopped.runs.length + stopped.services.length === 0) terminal.note("SKIP", "nothing is running");
  if (json) terminal.json({ ok: true, ...stopped });
  return 0;
};
