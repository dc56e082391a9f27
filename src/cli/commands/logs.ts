import { existsSync } from "node:fs";
import { LogFollower } from "../../host/logs/bounded-log.js";
import { sleep } from "../../host/wait.js";
import type { RunFold } from "../../kernel/runs/records.js";
import { preconditionError, usageError } from "../../model/errors.js";
import { unknownName } from "../../model/names.js";
import { RunReporter, type Sink } from "../../report/run-reporter.js";
import type { Handler } from "../invocation.js";
import { withRegistry } from "../running/registry-access.js";

const FOLLOW_PAUSE_MS = 100;

function checkHasLog({ record, started, units }: RunFold, name: string | undefined): void {
  if (name !== undefined && !units.has(name)) throw usageError(unknownName("unit", name, [...units.keys()]));
  if (!existsSync(started.folder))
    throw preconditionError(`the logs of run ${record.runId} were pruned. See runs.maxKept and runs.maxAgeDays.`);
}

export const logs: Handler = (invocation) =>
  withRegistry(invocation, async (registry) => {
    const { operands, args, terminal } = invocation;
    const [prefix, name] = operands as [string, string | undefined];
    let run = registry.settled(registry.findRun(prefix));
    checkHasLog(run, name);
    const reporter = new RunReporter(terminal, { json: false, isOneTask: false });
    const open = new Map<string, { follower: LogFollower; sink: Sink }>();
    const finished = new Set<string>();
    for (;;) {
      const units = run.record.units.filter((unit) => (name ?? unit.name) === unit.name);
      const isLast = !args.has("follow") || !units.some(({ status }) => status === "waiting" || status === "running");
      for (const { name: unit, log, status } of units) {
        if (log === null || finished.has(unit)) continue;
        const { follower, sink } = open.get(unit) ?? {
          follower: new LogFollower(log, "start"),
          sink: reporter.output(unit, units.length === 1),
        };
        open.set(unit, { follower, sink });
        for (let bytes = follower.next(); bytes !== undefined && !terminal.stdout.isBroken; bytes = follower.next())
          await sink.stdout(bytes);
        if (status === "running" && !isLast) continue;
        sink.flush();
        follower.close();
        finished.add(unit);
      }
      if (isLast || terminal.stdout.isBroken) break;
      await sleep(FOLLOW_PAUSE_MS);
      run = registry.settled(registry.run(run.record.runId) ?? run);
    }
    if (open.size === 0)
      terminal.note("INFO", "there is no log: nothing ran, or its output went straight to a terminal");
    return 0;
  });
