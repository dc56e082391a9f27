import { existsSync } from "node:fs";
import { join } from "node:path";
import { writeAtomically } from "../../host/files.js";
import type { Finding } from "../../kernel/isolation/findings.js";
import { cellName } from "../../kernel/isolation/observations.js";
import {
  containedList,
  ISOLATION_FILE,
  ISOLATION_RUN,
  ISOLATION_TARGET,
  violationOf,
  type IsolationReport,
} from "../../kernel/isolation/report.js";
import type { Plan, PlannedUnit } from "../../kernel/runs/plan.js";
import type { RunRecord } from "../../kernel/runs/records.js";
import { refuseWithoutNamespaces } from "../network/choose-mode.js";
import type { RunControls } from "../runs/active-run.js";
import { recoverCrashed } from "../runs/recovery.js";
import { queuedUnitsOf } from "../queue/place.js";
import { afterAdmission } from "../runs/admission.js";
import { runJobIn, type Job } from "../runs/run.js";
import { checkUsualPorts } from "../services/addresses/check-usual-ports.js";
import { select } from "../services/selection.js";
import { downloadSources } from "../services/preflight.js";
import { sourceFolders } from "../services/sources/binaries.js";
import { instanceOf } from "../services/spec/instance.js";
import type { Session } from "../sessions/session.js";
import { removeLive } from "../state/live.js";
import { withoutPasswords, activeServices, type Workspace } from "../workspace/workspace.js";
import { CellRunner, type CellRunnerRequest } from "./cell-runner.js";
import { reserveCells, type CellRequest } from "./reserve.js";

export interface IsolationRequest extends CellRequest, CellRunnerRequest {
  keepLogs: boolean;
}

/** Plans the test's own run with one unit for each cell, which is how the registry records the cells. */
function planOf(sessions: Session[], { job, maxParallel }: IsolationRequest): Plan {
  const units = sessions.map(({ entry }): PlannedUnit => ({
    name: cellName(entry.context),
    taskId: job.target.id,
    phase: "main",
    needs: [],
    after: [],
    locks: [],
    services: [],
    when: { envEquals: {}, envPresent: [] },
    skip: null,
    maxAttempts: 1,
    retryBackoffSec: [],
  }));
  return { target: ISOLATION_RUN, units, workers: maxParallel, failFast: false, services: [] };
}

/**
 * Throws once for problems that every cell would hit: a bad request, a server that is not installed or an unavailable
 * network mode. Returns warnings about what the cells will share.
 */
async function checkJob({ workspace, job }: IsolationRequest, { observer, stop }: RunControls): Promise<string[]> {
  const dry = withoutPasswords(workspace);
  const { services } = await job.plan(dry);
  refuseWithoutNamespaces(workspace);
  const selections = services.map((name) => select(dry, name));
  await downloadSources(dry, selections, { note: observer.note.bind(observer), stop });
  for (const selection of stop.signal === undefined ? selections : []) {
    if (selection.kind === "external") instanceOf(dry, selection);
    // A package source is not checked, because an earlier unit may build it.
    else if (selection.kind !== "package") sourceFolders(selection, dry.context);
  }
  const dialled = job.dialsAnyService ? activeServices(dry) : services;
  const external = dialled.filter((name) => select(dry, name).kind === "external");
  return [
    ...external.map(
      (name) =>
        `service "${name}" is external, so all cells share it and its data, and that is not observed. To prove them apart, give it another source.`,
    ),
    ...[checkUsualPorts(dry, dialled) ?? []].flat(),
  ];
}

interface Judged {
  report: IsolationReport;
  findings: Finding[];
  record: RunRecord;
  skipReason?: string;
}

/** Runs a job in many slots at once, and judges what they did. Throws if the test could not start. */
export async function testIsolation(
  workspace: Workspace,
  request: IsolationRequest,
  controls: RunControls,
): Promise<Judged> {
  const warnings = await checkJob(request, controls);
  const start = (within: RunControls): Promise<Judged> => runCells(workspace, request, within, warnings);
  // All the cells share one place in the queue, since they have to run at once.
  const isHeavy =
    queuedUnitsOf(request.workspace, await request.job.plan(withoutPasswords(request.workspace))).length > 0;
  return isHeavy ? afterAdmission(workspace, ISOLATION_TARGET, controls, start) : start(controls);
}

async function runCells(
  workspace: Workspace,
  request: IsolationRequest,
  controls: RunControls,
  warnings: string[],
): Promise<Judged> {
  await recoverCrashed(workspace.context);
  const { own, cells, shard } = reserveCells(
    workspace,
    request,
    request.job.target.id,
    {
      strace: request.strace,
      copiesDotenv: !request.job.ephemeral,
    },
    controls.pending,
  );
  const release = (): void => cells.forEach(({ entry }) => removeLive(entry));
  let runner!: CellRunner;
  const job: Job = {
    target: ISOLATION_RUN,
    ephemeral: false,
    plan: async () => planOf(cells, request),
    work(run) {
      for (const warning of warnings) run.sayOnce("WARN", warning);
      runner = new CellRunner(run, cells, request);
      return runner.runJob().finally(release);
    },
  };
  const record = await runJobIn(own, workspace, job, controls).finally(release);
  const { runId, status, stateHash, network, durationMs } = record;
  const { run, findings, contained, notObserved, skipReason } = runner;
  const keepsLogs = request.keepLogs || status !== "passed";
  if (!keepsLogs) runner.removeLogs();
  const report: IsolationReport = {
    version: 1,
    ok: status === "passed",
    proved: status === "passed" && skipReason === undefined,
    runId,
    target: ISOLATION_TARGET,
    status,
    stateHash,
    network,
    observer: request.strace === null ? "sampling" : "strace",
    tripwires: [...runner.tripwires],
    durationMs,
    logs: keepsLogs ? join(run.folder, "logs") : null,
    shard,
    cells: runner.cells.map((cell) => ({
      ...cell.report,
      log: existsSync(cell.report.log) ? cell.report.log : null,
    })),
    violations: findings.map(violationOf),
    contained: containedList(contained),
    notObserved,
  };
  for (const folder of new Set([run.folder, run.artifactsDir])) {
    writeAtomically(join(folder, ISOLATION_FILE), `${JSON.stringify(report, null, 2)}\n`, 0o644);
  }
  return { report, findings, record, skipReason };
}
