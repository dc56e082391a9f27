import { waitForRun } from "../../api/runs/wait.js";
import { endingMessages, progressOf } from "../../report/waited.js";
import type { Handler } from "../invocation.js";
import { outcomeOf } from "../running/outcome.js";

/** As with `timeout`. */
const STILL_GOING = 124;

export const wait: Handler = async (invocation) => {
  const { args, operands, loader, terminal, json } = invocation;
  const waited = await waitForRun(loader, operands[0] as string, { timeoutSec: args.seconds("timeout") });
  const { runId } = waited;
  if (!waited.hasEnded) {
    terminal.note("INFO", progressOf(runId, waited.run?.record, waited.ahead));
    if (json) terminal.json(waited.run?.record ?? { version: 1, runId, status: "waiting", exitCode: null });
    return STILL_GOING;
  }
  const { record, project } = waited.run;
  if (waited.output !== undefined) terminal.note("INFO", `all that it printed is in ${waited.output}`);
  for (const message of endingMessages(record, waited.errors, outcomeOf(invocation, project, record).failures))
    terminal.note(...message);
  if (json) terminal.json(record);
  return record.exitCode ?? 1;
};
