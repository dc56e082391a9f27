import { stopStrandedRun } from "../../api/day/undeclared.js";
import * as runs from "../../api/runs/stop.js";
import type { Handler, Invocation } from "../invocation.js";

function report({ terminal, json }: Invocation, { stopped, refusal }: runs.StoppedRuns, otherwise: string): number {
  for (const { runId, target } of stopped) terminal.note("OK", `run ${runId} (${target}) is stopped`);
  if (refusal !== undefined) throw refusal;
  if (stopped.length === 0) terminal.note("SKIP", otherwise);
  if (json) terminal.json({ ok: true, stopped: stopped.map(({ runId }) => runId) });
  return 0;
}

export const stopOneRun: Handler = async (invocation) => {
  const { loader, operands, args } = invocation;
  const request = { runId: operands[0] as string, timeoutSec: args.seconds("timeout") };
  const { before, ...result } = await runs
    .stopOneRun(loader, request.runId, request.timeoutSec)
    .catch(async (error: unknown) => {
      const { id, label } = await stopStrandedRun(loader.caller, request, error);
      return { stopped: [{ runId: id, target: label }], refusal: undefined, before: undefined };
    });
  return report(invocation, result, `run ${before?.runId} is not running here: it reads ${before?.status}`);
};

export const stopAllRuns: Handler = async (invocation) => {
  const result = await runs.stopAllRuns(invocation.loader, invocation.args.seconds("timeout"));
  return report(invocation, result, "no run is running");
};
