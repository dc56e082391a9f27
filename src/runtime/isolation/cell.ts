import { copyFileSync, existsSync } from "node:fs";
import { join } from "node:path";
import { makePrivateFolder, realPathOf } from "../../host/files.js";
import { countUnitsRun } from "../../kernel/isolation/coverage.js";
import { cellName, type CellObservation } from "../../kernel/isolation/observations.js";
import type { CellReport } from "../../kernel/isolation/report.js";
import type { RunRecord } from "../../kernel/runs/records.js";
import { asUserError } from "../../model/errors.js";
import type { RunObserver } from "../observer.js";
import type { ActiveRun } from "../runs/active-run.js";
import { runJobIn, type Job } from "../runs/run.js";
import type { Session } from "../sessions/session.js";
import { serviceLogOf, type SlotContext } from "../state/paths.js";
import { temporaryFolderOf } from "../state/temporary-folder.js";
import { StopControl } from "../stop-control.js";
import { portStatuses, type PortStatus } from "../validation/port-holders.js";
import type { Check } from "../validation/problem.js";
import { validateSlot } from "../validation/validate.js";
import { activeServices, type Workspace } from "../workspace/workspace.js";
import type { CellBatch } from "./batch.js";
import { couldNotRun, failuresOfChecks, failuresOfRun, timedOut, type Failure } from "./cell-failures.js";
import { leftoversOf } from "./cell-leftovers.js";
import { Markers } from "./markers.js";

/** Writes a cell's messages and output to a file. */
export interface CellLog extends RunObserver {
  readonly errors: string[];
  close(): void;
}

/** What all the cells of a test share. */
export interface SharedByCells {
  /** The test's own run. */
  test: ActiveRun;
  workspace: Workspace;
  job: Job;
  checks: Record<string, Check>;
  allowedPorts: number[];
  openLog(path: string): CellLog;
  /** Called when a cell's units begin, and again with `ended` when they have ended. */
  onProgress?(cell: string, ended?: { hasFailed: boolean; durationMs: number }): void;
}

/** One slot's ephemeral run in an isolation test, with what was observed of it. */
export class Cell {
  readonly name: string;
  readonly session: Session;
  readonly context: SlotContext & Required<Pick<SlotContext, "cell">>;
  readonly observation: CellObservation & { failures: Failure[] };
  readonly report: CellReport & { log: string };
  /** The cell's run, once it has started. */
  run: ActiveRun | undefined;
  /** Copies of its services' logs, by service. */
  readonly serviceLogs = new Map<string, string>();
  /** The lines of the runtime's own errors in the cell. */
  errors: string[] = [];
  /** Descriptions of what the observer had to drop, for the report's `notObserved`. */
  readonly unseen: string[] = [];
  readonly workspace: Workspace;
  private readonly shared: SharedByCells;
  private readonly markers: Markers;
  private readonly stop = new StopControl();
  private readonly warn = (message: string): void => this.shared.test.sayOnce("WARN", message);

  constructor(session: Session, shared: SharedByCells) {
    const { test, workspace } = shared;
    const { env, slot, ephemeralRoot } = (this.context = session.entry.context as Cell["context"]);
    this.name = cellName(this.context);
    this.session = session;
    this.shared = shared;
    const artifacts = test.artifactsDir === test.folder ? "" : join(test.artifactsDir, this.name);
    this.workspace = {
      ...workspace,
      context: this.context,
      settings: { ...workspace.settings, CI_ARTIFACTS_DIR: artifacts },
    };
    this.markers = new Markers(this.workspace, this.warn);
    const ownFolders = [ephemeralRoot as string, session.entry.tmpDir, artifacts].filter(Boolean).map(realPathOf);
    const nothing = { actions: [], failures: [], takenPorts: [], leftovers: [], markersRead: [] };
    this.observation = { env, slot, ownFolders, marker: this.markers.own, ...nothing };
    const log = join(test.folder, "logs", `${this.name}.log`);
    this.report = { env, slot, status: "canceled", runId: null, durationMs: 0, unitsRun: 0, log, checks: [] };
  }

  /** Records that the observer dropped some of a command's actions, because it had too many of these types. */
  noteOverflow(actor: string, types: string[]): void {
    // Lost `read` and `missing` actions are not worth reporting: they mainly explain a failure or lead to a warning.
    const lost = types.filter((type) => type !== "read" && type !== "missing");
    if (lost.length > 0) this.unseen.push(`part of what ${actor} did outside its folders, which was too much to keep`);
  }

  /** Runs the job in this cell. It never rejects: an error is recorded as a failure of the cell. */
  async runJob(batch: CellBatch): Promise<void> {
    const { test, job, openLog } = this.shared;
    const stopListening = test.stop.onRequest(() => this.stop.request(test.stop.signal ?? "SIGTERM"));
    if (test.stop.signal !== undefined) this.stop.request(test.stop.signal);
    let log: CellLog | undefined;
    try {
      log = openLog(this.report.log);
      this.errors = log.errors;
      makePrivateFolder(this.context.cell.folder);
      this.notePorts(await portStatuses(this.workspace, batch.snapshot("before")));
      // If a stranger holds one of the slot's ports, run nothing: tasks would talk to it.
      if (this.observation.takenPorts.length > 0) return void (this.report.status = "failed");
      const awaitService = (name: string, ready: Promise<void>): Promise<void> =>
        batch.startTogether(
          name,
          ready.then(() => this.markers.storeEarly(name)),
        );
      const siblings = { awaitService, warn: this.warn };
      const controls = { observer: log, stop: this.stop, siblings };
      const work = (run: ActiveRun): Promise<void> => this.work(run, batch);
      this.noteEnd(await runJobIn(this.session, this.workspace, { ...job, work }, controls));
    } catch (error) {
      const { lines, message } = asUserError(error);
      log?.note("ERROR", message);
      this.report.status = "failed";
      this.observation.failures.push(couldNotRun(lines));
    } finally {
      batch.leave(this);
      stopListening();
      log?.close();
    }
  }

  private notePorts(statuses: PortStatus[]): void {
    for (const { port, status, holder } of statuses) {
      if (status === "taken" && !this.shared.allowedPorts.includes(port))
        this.observation.takenPorts.push({ port, holder: holder as string });
    }
  }

  private noteEnd(record: RunRecord): void {
    const { failures } = this.observation;
    const hasTimedOut = record.status === "canceled" && failures.length > 0;
    Object.assign(this.report, { status: hasTimedOut ? "failed" : record.status, durationMs: record.durationMs });
    this.report.unitsRun = countUnitsRun(record.units);
    failures.push(...failuresOfRun(record, this.errors), ...failuresOfChecks(this.report.checks));
  }

  private async work(run: ActiveRun, batch: CellBatch): Promise<void> {
    this.run = run;
    this.report.runId = run.id;
    this.observation.ownFolders.push(realPathOf(run.folder), temporaryFolderOf(this.session.entry.tmpDir));
    await batch.pass("start", this);
    const release = this.limitTime(run);
    const startedMs = Date.now();
    this.shared.onProgress?.(this.name);
    await this.shared.job.work(run).finally(release);
    const hasFailed =
      run.faultCode !== undefined ||
      run.fold.record.units.some(({ status }) => status === "failed" || status === "canceled");
    this.shared.onProgress?.(this.name, { hasFailed, durationMs: Date.now() - startedMs });
    if (this.stop.signal === undefined) await this.examine(run, batch);
    batch.leave(this);
    for (const name of activeServices(this.workspace)) {
      const log = serviceLogOf(this.context, name);
      const copy = this.report.log.replace(/log$/, `${name}.log`);
      if (!existsSync(log)) continue;
      copyFileSync(log, copy);
      this.serviceLogs.set(name, copy);
    }
  }

  /**
   * Stops the cell at its time limit, and again after each grace period, since post-run tasks may hang too. Returns a
   * function that cancels the timer.
   */
  private limitTime(run: ActiveRun): () => void {
    const { isolation, runs } = this.workspace.assets.model;
    const stop = (): void => {
      const running = run.fold.record.units.filter(({ status }) => status === "running");
      if (this.stop.signal === undefined) this.observation.failures.push(timedOut(isolation.maxRuntimeSec, running));
      this.stop.request("SIGTERM");
      timer = setTimeout(stop, (runs.stopGraceSec + 1) * 1000);
    };
    let timer = isolation.maxRuntimeSec > 0 ? setTimeout(stop, isolation.maxRuntimeSec * 1000) : undefined;
    return () => clearTimeout(timer);
  }

  /** Checks leftover processes, ports, markers and the environment while the whole batch's services are still up. */
  private async examine(run: ActiveRun, batch: CellBatch): Promise<void> {
    const { workspace, observation } = this;
    observation.leftovers = await leftoversOf(run);
    await batch.pass("end", this);
    await this.markers.storeInAll();
    await batch.pass("marked", this);
    if (this.stop.signal !== undefined) return;
    const statuses = await portStatuses(workspace, batch.snapshot("after"));
    this.notePorts(statuses);
    [observation.markersRead, this.report.checks] = await Promise.all([
      this.markers.read(),
      validateSlot({ workspace, plan: run.plan, ports: async () => statuses }, this.shared.checks),
    ]);
    await batch.pass("examined", this);
  }
}
