import { closeSync, openSync } from "node:fs";
import { stoppedExitCode, type RunObserver } from "../../api/controls.js";
import { prepareIsolationTest, type CellProgress, type IsolationTest } from "../../api/isolation/test-isolation.js";
import { setUpIfDue } from "../../api/setup/if-due.js";
import { writeAll } from "../../host/files.js";
import { cellName } from "../../kernel/isolation/observations.js";
import { ISOLATION_RUN, ISOLATION_TARGET } from "../../kernel/isolation/report.js";
import type { RunRecord } from "../../kernel/runs/records.js";
import { parseShard } from "../../kernel/runs/shard-choice.js";
import { usageError } from "../../model/errors.js";
import { CellReporter, type LogFile } from "../../report/cell-reporter.js";
import { cellMessages, counted, isolationMessages } from "../../report/isolation-text.js";
import { planMessages } from "../../report/summary.js";
import { formatDuration } from "../../report/text.js";
import type { Handler, Invocation } from "../invocation.js";
import { cellWorkOf } from "../running/cell-work.js";
import { liveReporter, publishRun, reportUnfinished } from "../running/report-run.js";
import { pendingOf } from "../running/detach.js";
import { showingRuns } from "../running/start-run.js";

function progressLines({ terminal }: Invocation): CellProgress {
  return (cell, ended) => {
    const how =
      ended && `ended after ${formatDuration(ended.durationMs)}${ended.hasFailed ? ", and did not pass" : ""}`;
    terminal.note("INFO", `cell ${cell} ${how ?? "started"}`);
  };
}

function openLogFile(path: string): LogFile {
  const descriptor = openSync(path, "a", 0o600);
  const write = (data: string | Buffer): void => {
    try {
      writeAll(descriptor, typeof data === "string" ? Buffer.from(data) : data);
    } catch {
      // Ignore the error: on a full disk the unit's own log fails too, and that fails the cell.
    }
  };
  return { write, close: () => closeSync(descriptor) };
}

/** Makes the observer of the test's own run. It prints little, because the cells have logs of their own. */
function announcer(
  { terminal }: Invocation,
  { target, maxParallel, shard }: IsolationTest,
  live?: RunObserver,
): RunObserver {
  const announce = ({ units, runId, network }: RunRecord): void => {
    const part = shard === undefined ? "" : `, shard ${shard.index}/${shard.count}`;
    const names = units.map(({ name }) => name).join(", ");
    terminal.note(
      "INFO",
      `${target.id} in ${counted(units.length, "cell")}${names && ` (${names})`}${part}, ${network} network, run ${runId}`,
    );
    if (Math.min(units.length, maxParallel) === 1)
      terminal.note("WARN", "no two cells run at once, so what they would fight over may go unseen");
  };
  return {
    sharesStdout: false,
    note: (level, message) => terminal.note(level, message),
    event: (event, record) => {
      if (event.type === "run.started") announce(record);
      live?.event(event, record);
    },
    output: () => ({ stdout: () => undefined, stderr: undefined, flush: () => undefined, isBroken: () => false }),
  };
}

async function reportDryRun({ args, json, terminal }: Invocation, test: IsolationTest): Promise<number> {
  if (args.has("junit")) throw usageError("a dry run has no results for --junit; give one of the two");
  const { observer, maxParallel } = test;
  const { plan, cells, shard } = await test.plan();
  for (const message of planMessages(plan, { ephemeral: true, freshData: true })) terminal.note(...message);
  terminal.note(
    "INFO",
    `would run that in ${cells.map(cellName).join(", ") || "no cell"}, up to ${maxParallel} at once (observer: ${observer})`,
  );
  const run = plan.target.id;
  if (json)
    terminal.json({ version: 1, dryRun: true, target: ISOLATION_TARGET, run, observer, maxParallel, shard, cells });
  return 0;
}

async function prepare(invocation: Invocation): Promise<IsolationTest> {
  const { args, loader, notifier } = invocation;
  const cell = await cellWorkOf(invocation);
  const ending = { summary: cell.args.has("summary"), json: cell.args.has("json") };
  const options = {
    work: cell.work,
    envs: args.list("envs"),
    slots: args.list("slots"),
    excludeServices: cell.args.list("exclude-services"),
    shard: parseShard(args.text("shard"), loader.caller.env),
    maxParallel: args.integer("max-parallel", 1),
    keepLogs: args.has("keep-logs"),
    observer: args.text("observer"),
    network: args.text("network"),
    openLog: (path: string) => new CellReporter(openLogFile(path), ending),
  };
  return prepareIsolationTest(loader, options, notifier);
}

export const testIsolation: Handler = async (invocation) => {
  const { args, terminal } = invocation;
  const pending = await pendingOf(invocation, ISOLATION_TARGET);
  // The cells are copies of this checkout, so it has to be ready first.
  const stoppedWith = await showingRuns(invocation, async (controls) => {
    await setUpIfDue(invocation.loader, controls, { sparesData: true });
    return stoppedExitCode(controls.stop);
  });
  if (stoppedWith !== undefined) return stoppedWith;
  const test = await prepare(invocation);
  if (args.has("dry-run")) return reportDryRun(invocation, test);
  reportUnfinished(invocation, ISOLATION_RUN, "the test did not reach its end");
  const live = liveReporter(invocation, true);
  const onProgress = live === undefined ? progressLines(invocation) : undefined;
  const { report, findings, record, skipReason } = await invocation.stoppable(({ stop }) => {
    stop.onRequest(() =>
      terminal.note("INFO", stop.isUrgent ? "stopping at once" : `stopping the cells on ${stop.signal}`),
    );
    return test.start(announcer(invocation, test, live), { stop, pending }, onProgress).finally(() => live?.close());
  });
  publishRun(invocation, test.project, record, report);
  const table = args.has("summary") ? cellMessages(report) : [];
  for (const message of [...table, ...isolationMessages(report, findings, skipReason)]) terminal.note(...message);
  if (invocation.json) terminal.json(report);
  return record.exitCode ?? 1;
};
