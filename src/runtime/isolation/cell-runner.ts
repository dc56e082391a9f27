import { join } from "node:path";
import { oldBashWarnings } from "../../host/bash.js";
import { lastLines, namesIn, removeFile } from "../../host/files.js";
import { describeHolder, listListeners } from "../../host/network/listeners.js";
import { system } from "../../host/system/current.js";
import type { EventBody } from "../../kernel/runs/events.js";
import { BLIND_SPOTS, sharingWarnings, unprovenSharing } from "../../kernel/isolation/blind-spots.js";
import { batchesOf } from "../../kernel/isolation/cells.js";
import { whyNothingRan } from "../../kernel/isolation/coverage.js";
import type { Finding } from "../../kernel/isolation/findings.js";
import {
  actionsOfType,
  cellName,
  type IsolationScope,
  type ObservedAction,
} from "../../kernel/isolation/observations.js";
import { containedFindings, judgeCells } from "../../kernel/isolation/rules.js";
import { preconditionError } from "../../model/errors.js";
import type { ActiveRun } from "../runs/active-run.js";
import type { Session } from "../sessions/session.js";
import type { Check } from "../validation/problem.js";
import { CHECKS } from "../validation/validate.js";
import { CellBatch } from "./batch.js";
import { stopDaemons } from "./cell-leftovers.js";
import { Cell, type SharedByCells } from "./cell.js";
import { isUntouched } from "./checkout-watch.js";
import { MissingFileFinder } from "./missing-files.js";
import type { Observer } from "./observer.js";
import { ProjectText } from "./project-text.js";
import { startSampling } from "./sampling.js";
import { scopeOf } from "./scope.js";
import { tracing } from "./tracing.js";

export interface CellRunnerRequest extends Pick<SharedByCells, "workspace" | "job" | "openLog" | "onProgress"> {
  maxParallel: number;
  /** The path of strace, or null to observe by sampling. */
  strace: string | null;
}

/** Runs the cells of an isolation test batch by batch, and collects the findings. */
export class CellRunner {
  readonly run: ActiveRun;
  readonly cells: Cell[];
  readonly tripwires = new Set<number>();
  findings: Finding[] = [];
  contained: Finding[] = [];
  notObserved: string[] = [];
  /** Why no unit ran, if that was intended, as when the user excluded the units' services. */
  skipReason: string | undefined;
  private readonly request: CellRunnerRequest;
  private readonly project: ProjectText;
  private readonly listeners = new Map<number, string>();
  private missingFiles: MissingFileFinder | undefined;
  private readonly scope: IsolationScope;
  private readonly startedMs = Date.now();

  constructor(run: ActiveRun, sessions: Session[], request: CellRunnerRequest) {
    this.run = run;
    this.request = request;
    this.project = new ProjectText(request.workspace);
    const { listeners, project } = this;
    this.scope = {
      ...scopeOf(request.workspace),
      listeners,
      placesOf: project.placesOf,
      isTraced: request.strace !== null,
    };
    // The cells share one registry, so it is read once.
    let registry: ReturnType<Check> | undefined;
    const checks = { ...CHECKS, registry: ((subject) => (registry ??= CHECKS.registry(subject))) as Check };
    const shared = { ...request, test: run, checks, allowedPorts: this.scope.allowedPorts };
    this.cells = sessions.map((session) => new Cell(session, shared));
  }

  async runJob(): Promise<void> {
    for (const warning of oldBashWarnings()) this.run.sayOnce("WARN", warning);
    for (const cells of batchesOf(this.cells, this.request.maxParallel)) {
      if (this.run.stop.signal === undefined) await this.runBatch(cells);
    }
    this.conclude();
  }

  private conclude(): void {
    const { run, scope, cells } = this;
    const { model } = run.workspace.assets;
    const observations = cells.map(({ observation }) => observation);
    for (const warning of sharingWarnings(scope, observations)) run.sayOnce("WARN", warning);
    this.contained = containedFindings(model, scope, observations);
    this.notObserved = [
      ...new Set(cells.flatMap(({ unseen }) => unseen)),
      ...unprovenSharing(model, scope, observations),
      ...this.blindSpots(),
    ];
    if (run.stop.signal !== undefined || cells.some(({ report }) => report.status !== "passed")) return;
    const idle = whyNothingRan(cells.map((cell) => cell.run?.fold.record.units ?? []));
    if (idle?.isIntended) this.skipReason = idle.text;
    else if (idle !== undefined) run.fault(preconditionError(`nothing was proved: ${idle.text}.`));
  }

  private blindSpots(): string[] {
    const { strace, maxParallel } = this.request;
    return [
      ...(Math.min(this.cells.length, maxParallel) === 1 ? ["what cells fight over when two run at once"] : []),
      ...(strace === null ? [...system.openFiles.blindSpots(), ...BLIND_SPOTS.sampling] : BLIND_SPOTS.strace),
    ];
  }

  private isOfInterest(action: ObservedAction): boolean {
    if (action.type === "write") return !isUntouched(action.path, this.startedMs);
    if (action.type !== "listen" || !this.scope.containedPorts?.includes(action.port)) return true;
    // In a private network, Nixfied itself makes some presets listen on the usual port too, so do not report that.
    const services = Object.entries(this.request.workspace.assets.model.services);
    return !services.some(([name, { preset }]) => preset !== null && action.actor === `service "${name}"`);
  }

  /** Records the machine's listeners. The slow look-up of a listener's process is done only for `ports`. */
  private noteListeners(ports?: Set<number>): void {
    for (const listener of listListeners()) {
      if (ports?.has(listener.port)) this.listeners.set(listener.port, describeHolder(listener));
      else if (!this.listeners.has(listener.port)) this.listeners.set(listener.port, "a server");
    }
  }

  /** Prepends advice to each unit's failure: which files the cell's copy lacked, and the option that includes them. */
  private explainFailures({ observation, workspace, context, errors, serviceLogs }: Cell): void {
    for (const failure of observation.failures) {
      const { unit } = failure;
      const task = unit && workspace.assets.model.tasks[unit.taskId];
      if (unit === undefined || task === undefined) continue;
      const isOwn = unit.reason !== "service-failed";
      const logs = isOwn ? [unit.log ?? []].flat() : [...serviceLogs.values()];
      const missed = observation.actions.flatMap((action) =>
        action.type === "missing" && (!isOwn || action.actor === `unit "${unit.name}"`) ? action.path : [],
      );
      const text = [task.workdir, task.command, ...errors, ...logs.flatMap((log) => lastLines(log).slice(-200))].join(
        "\n",
      );
      this.missingFiles ??= new MissingFileFinder(workspace);
      const advice = this.missingFiles.advise(context, {
        text,
        missed,
        cwd: join(context.root, (isOwn && task.workdir) || "."),
      });
      failure.fix = [...advice, failure.fix].join(" ");
    }
  }

  removeLogs(): void {
    for (const { folder } of [this.run, ...this.cells.flatMap((cell) => cell.run ?? [])]) {
      for (const name of namesIn(join(folder, "logs"))) removeFile(join(folder, "logs", name));
    }
  }

  private async runBatch(cells: Cell[]): Promise<void> {
    const { run, scope } = this;
    this.noteListeners();
    const observer: Observer =
      this.request.strace === null ? await startSampling(run, cells, scope, this.project) : tracing(scope);
    for (const port of observer.tripwires) this.tripwires.add(port);
    run.record(
      cells.map(({ name: unit, report: { log } }) => ({ type: "unit.started", runId: run.id, unit, attempt: 1, log })),
    );
    const batch = new CellBatch(cells.length, run.workspace.context, () => observer.lookAtServices?.());
    await Promise.all(cells.map((cell) => cell.runJob(batch)));
    await Promise.all(cells.map(({ session }) => stopDaemons(session, run)));
    const actionsOf = await observer.finish();
    for (const cell of cells) {
      cell.observation.actions = (await actionsOf(cell)).filter((action) => this.isOfInterest(action));
      this.explainFailures(cell);
    }
    const observations = this.cells.map(({ observation }) => observation);
    this.noteListeners(new Set(actionsOfType(observations, "connect").map(({ port }) => port)));
    this.findings = judgeCells(run.workspace.assets.model, scope, observations);
    run.record(cells.flatMap((cell) => this.endingOf(cell)));
  }

  /** Makes a cell's `unit.ended` event. A cell that was only stopped gets none, since the end of the run cancels it. */
  private endingOf({ name, report: { status } }: Cell): EventBody[] {
    const hasFailed = status === "failed" || this.findings.some((finding) => cellName(finding) === name);
    if (!hasFailed && status !== "passed") return [];
    const outcome = { status: hasFailed ? "failed" : "passed", reason: null, exitCode: Number(hasFailed) } as const;
    return [{ type: "unit.ended", runId: this.run.id, unit: name, ...outcome }];
  }
}
