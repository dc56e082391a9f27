import { join } from "node:path";
import { namesIn, removeFile } from "../../host/files.js";
import type { EventBody } from "../../kernel/events.js";
import { batchesOf } from "../../kernel/isolation/cells.js";
import type { Finding } from "../../kernel/isolation/findings.js";
import { cellName, type IsolationScope } from "../../kernel/isolation/observations.js";
import { judgeCells } from "../../kernel/isolation/rules.js";
import type { ActiveRun } from "../runs/active-run.js";
import type { Session } from "../sessions/session.js";
import type { Check } from "../validation/problem.js";
import { CHECKS } from "../validation/validate.js";
import { CellBatch } from "./batch.js";
import { stopDaemons } from "./cell-leftovers.js";
import { Cell, type SharedByCells } from "./cell.js";
import { isUntouched } from "./checkout-watch.js";
import type { Observer } from "./observer.js";
import { startSampling } from "./sampling.js";
import { scopeOf } from "./scope.js";
import { tracing } from "./tracing.js";

export interface CellRunnerRequest extends Pick<SharedByCells, "workspace" | "job" | "openLog"> {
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
  private readonly request: CellRunnerRequest;
  private readonly scope: IsolationScope;
  private readonly startedMs = Date.now();

  constructor(run: ActiveRun, sessions: Session[], request: CellRunnerRequest) {
    this.run = run;
    this.request = request;
    this.scope = scopeOf(request.workspace);
    // The cells share one registry, so it is read once.
    let registry: ReturnType<Check> | undefined;
    const checks = { ...CHECKS, registry: ((subject) => (registry ??= CHECKS.registry(subject))) as Check };
    const shared = { ...request, test: run, checks, allowedPorts: this.scope.allowedPorts };
    this.cells = sessions.map((session) => new Cell(session, shared));
  }

  async runJob(): Promise<void> {
    for (const cells of batchesOf(this.cells, this.request.maxParallel)) {
      if (this.run.stop.signal === undefined) await this.runBatch(cells);
    }
  }

  removeLogs(): void {
    for (const { folder } of [this.run, ...this.cells.flatMap((cell) => cell.run ?? [])]) {
      for (const name of namesIn(join(folder, "logs"))) removeFile(join(folder, "logs", name));
    }
  }

  private async runBatch(cells: Cell[]): Promise<void> {
    const { run, scope } = this;
    const observer: Observer = this.request.strace === null ? await startSampling(run, cells, scope) : tracing;
    for (const port of observer.tripwires) this.tripwires.add(port);
    run.record(
      cells.map(({ name: unit, report: { log } }) => ({ type: "unit.started", runId: run.id, unit, attempt: 1, log })),
    );
    const batch = new CellBatch(cells.length, run.workspace.context, () => observer.lookAtServices?.());
    await Promise.all(cells.map((cell) => cell.runJob(batch)));
    await Promise.all(cells.map(({ session }) => stopDaemons(session, run)));
    const actionsOf = await observer.finish();
    for (const cell of cells) {
      cell.observation.actions = (await actionsOf(cell)).filter(
        (action) => action.type !== "write" || !isUntouched(action.path, this.startedMs),
      );
    }
    const observations = this.cells.map(({ observation }) => observation);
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
