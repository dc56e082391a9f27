import { closeSync, openSync } from "node:fs";
import { writeAll } from "../../host/files.js";
import { findTracer } from "../../host/observing/find-tracer.js";
import { requestedCells } from "../../kernel/isolation/cells.js";
import { cellName } from "../../kernel/isolation/observations.js";
import { ISOLATION_RUN, ISOLATION_TARGET } from "../../kernel/isolation/report.js";
import { NETWORK_CHOICES } from "../../kernel/slots/network-modes.js";
import type { RunRecord } from "../../kernel/runs/records.js";
import { parseShard } from "../../kernel/runs/shards.js";
import { preconditionError, usageError } from "../../model/errors.js";
import { unknownName } from "../../model/names.js";
import { CellReporter, type LogFile } from "../../report/cell-reporter.js";
import { cellMessages, counted, isolationMessages } from "../../report/isolation-text.js";
import { planMessages } from "../../report/summary.js";
import { formatDuration } from "../../report/text.js";
import { openWorkspace } from "../../runtime/checkout/open-workspace.js";
import { withWritableState } from "../../runtime/runs/read-only-state.js";
import { chooseCells } from "../../runtime/isolation/reserve.js";
import { testIsolation as runIsolationTest, type IsolationRequest } from "../../runtime/isolation/test-isolation.js";
import type { RunObserver } from "../../runtime/observer.js";
import type { Project, Workspace } from "../../runtime/workspace/workspace.js";
import type { Handler, Invocation } from "../invocation.js";
import { cellJob } from "../running/cell-job.js";
import { liveReporter, publishRun, reportUnfinished } from "../running/report-run.js";

const OBSERVERS = ["auto", "strace", "sampling"];

/** Returns the path of strace, or null to observe by sampling. */
function chooseTracer({ args, terminal }: Invocation): string | null {
  const wanted = args.text("observer") ?? "auto";
  if (!OBSERVERS.includes(wanted)) throw usageError(`--observer: ${unknownName("observer", wanted, OBSERVERS)}`);
  if (wanted === "sampling") return null;
  const tracer = findTracer();
  if ("strace" in tracer) return tracer.strace;
  if (wanted === "strace")
    throw preconditionError(
      `${tracer.lack}. Install it (apt-get install strace) and allow ptrace, or use --observer sampling.`,
    );
  terminal.note("INFO", `${tracer.lack}, so the cells are sampled; a brief connection or write may be missed`);
  return null;
}

/** Turns `--network` into the variable that chooses the mode. */
function networkSetting({ args }: Invocation, { parent }: Project): { NIXFIED_NETWORK?: string } {
  const mode = args.text("network");
  if (mode === undefined) return {};
  if (!NETWORK_CHOICES.includes(mode))
    throw usageError(`--network: ${unknownName("network mode", mode, NETWORK_CHOICES)}`);
  if (parent !== undefined)
    throw usageError("--network: a call inside a run keeps that run's mode. Run the test by itself.");
  return { NIXFIED_NETWORK: mode };
}

function progressLines({ terminal }: Invocation): IsolationRequest["onProgress"] {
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
  { job, maxParallel, shard }: IsolationRequest,
  live?: RunObserver,
): RunObserver {
  const announce = ({ units, runId, network }: RunRecord): void => {
    const part = shard === undefined ? "" : `, shard ${shard.index}/${shard.count}`;
    const names = units.map(({ name }) => name).join(", ");
    terminal.note(
      "INFO",
      `${job.target.id} in ${counted(units.length, "cell")}${names && ` (${names})`}${part}, ${network} network, run ${runId}`,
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

async function reportDryRun(
  { args, json, terminal }: Invocation,
  workspace: Workspace,
  request: IsolationRequest,
): Promise<number> {
  if (args.has("junit")) throw usageError("a dry run has no results for --junit; give one of the two");
  const plan = await request.job.plan(request.workspace);
  const { cells, shard } = chooseCells(workspace, request);
  const observer = request.strace === null ? "sampling" : "strace";
  const { maxParallel } = request;
  for (const message of planMessages(plan, { ephemeral: true, freshData: true })) terminal.note(...message);
  terminal.note(
    "INFO",
    `would run that in ${cells.map(cellName).join(", ") || "no cell"}, up to ${maxParallel} at once (observer: ${observer})`,
  );
  if (json)
    terminal.json({
      version: 1,
      dryRun: true,
      target: ISOLATION_TARGET,
      run: plan.target.id,
      observer,
      maxParallel,
      shard,
      cells,
    });
  return 0;
}

export const testIsolation: Handler = async (invocation) => {
  const { args, terminal } = invocation;
  const project = await invocation.placedProject();
  const { model } = project.assets;
  if (project.parent?.context.cell !== undefined)
    throw usageError("test-isolation cannot run inside one of its own cells");
  const wanted = requestedCells(model, { envs: args.list("envs"), slots: args.list("slots") });
  const cell = await cellJob(invocation, project, args.rest);
  const exclude = [args, cell.args].flatMap((flags) => flags.list("exclude-services"));
  const readOnly = args.has("dry-run");
  const { notifier } = invocation;
  const caller = { ...invocation.caller, ...networkSetting(invocation, project) };
  const opened = await openWorkspace(project, { caller, exclude, mayLease: false, readOnly, notifier });
  const workspace = { ...(readOnly ? opened : await withWritableState(opened, notifier)), isDry: readOnly };
  const ending = { summary: cell.args.has("summary"), json: cell.args.has("json") };
  const request: IsolationRequest = {
    ...wanted,
    shard: parseShard(args.text("shard")),
    maxParallel: args.integer("max-parallel", 1) ?? model.isolation.maxParallel,
    keepLogs: args.has("keep-logs"),
    workspace: { ...workspace, project: cell.project, assets: cell.project.assets },
    job: cell.job,
    openLog: (path) => new CellReporter(openLogFile(path), ending),
    strace: chooseTracer(invocation),
  };
  if (workspace.isDry) return reportDryRun(invocation, workspace, request);
  await reportUnfinished(invocation, ISOLATION_RUN, "the test did not reach its end");
  const live = await liveReporter(invocation, true);
  const observer = announcer(invocation, request, live);
  if (live === undefined) request.onProgress = progressLines(invocation);
  const { report, findings, record, skipReason } = await invocation.stoppable((stop) => {
    stop.onRequest(() =>
      terminal.note("INFO", stop.isUrgent ? "stopping at once" : `stopping the cells on ${stop.signal}`),
    );
    return runIsolationTest(workspace, request, { observer, stop }).finally(() => live?.close());
  });
  await publishRun(invocation, workspace, record, report);
  const table = args.has("summary") ? cellMessages(report) : [];
  for (const message of [...table, ...isolationMessages(report, findings, skipReason)]) terminal.note(...message);
  if (invocation.json) terminal.json(report);
  return record.exitCode ?? 1;
};
