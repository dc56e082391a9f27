import { stoppedExitCode } from "../../api/controls.js";
import { bringUp } from "../../api/day/up.js";
import { serviceTable } from "../../report/service-table.js";
import type { Handler } from "../invocation.js";
import { showingRuns } from "../running/start-run.js";

export const up: Handler = (invocation) =>
  showingRuns(invocation, async (controls) => {
    const { loader, operands, terminal, json } = invocation;
    const outcome = await bringUp(loader, operands, controls);
    if (outcome.kind === "up") {
      const { services } = outcome.result;
      invocation.report({ ok: true, ...outcome.result }, () => (services.length > 0 ? serviceTable(services) : []));
      return 0;
    }
    const error = outcome.kind === "run-failed" ? outcome.error : undefined;
    const exitCode = error?.exitCode ?? stoppedExitCode(controls.stop) ?? 1;
    if (json) terminal.json({ ok: false, exitCode, code: error?.code ?? "aborted", errors: error?.lines ?? [] });
    return exitCode;
  });
