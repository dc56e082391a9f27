import { stoppedExitCode } from "../../api/controls.js";
import { setUp } from "../../api/setup/set-up.js";
import type { Handler } from "../invocation.js";
import { showingRuns } from "../running/start-run.js";

export const setup: Handler = (invocation) =>
  showingRuns(invocation, async (controls) => {
    const { args, json, loader, terminal } = invocation;
    const result = await setUp(loader, controls, { force: args.has("force") });
    const exitCode = stoppedExitCode(controls.stop) ?? 0;
    const steps = result.copied.length + result.cloned.length + result.tasks.length;
    if (exitCode !== 0) terminal.note("WARN", "setup was stopped; the next command goes on with it");
    else if (steps === 0) terminal.note("SKIP", "setup has nothing to do");
    else if (!result.dryRun) terminal.note("OK", "this checkout is set up");
    if (json) terminal.json({ ok: exitCode === 0, ...result });
    return exitCode;
  });
