import type { PlannedUnit } from "../../kernel/runs/plan.js";
import { failure } from "../../model/errors.js";
import { Audit } from "../audit/audit.js";
import type { ActiveRun } from "./active-run.js";
import { startingAfter, type Attempt } from "./attempts.js";

/** Joins a run to `--audit`. */
export class AuditedUnits {
  readonly audit: Audit;
  private readonly run: ActiveRun;

  constructor(run: ActiveRun) {
    this.run = run;
    this.audit = new Audit({
      workspace: run.workspace,
      plan: run.plan,
      folder: run.session.entry.tmpDir,
      note: (level, message) => run.sayOnce(level, message),
    });
  }

  /** Starts an attempt, and judges the unit after its last one. */
  start(unit: PlannedUnit, number: number, start: () => Attempt): Attempt {
    const abortion = new AbortController();
    const fault = (error: unknown): void => (abortion.signal.aborted ? undefined : this.run.fault(error));
    const attempt = startingAfter(this.audit.begin(unit, abortion.signal).catch(fault), start);
    const ended = attempt.ended.then(async (result) => {
      const hasPassed = result.exitCode === 0;
      if (!abortion.signal.aborted && (hasPassed || number >= unit.maxAttempts))
        await this.audit.judge(unit, hasPassed, abortion.signal).catch(fault);
      return result;
    });
    const abort = (): void => {
      abortion.abort();
      attempt.abort();
    };
    return { ended, abort };
  }

  /** Call when the units have ended. A finding fails the run. */
  close(): void {
    const { record } = this.run.fold;
    record.audit = this.audit.finish(record.units.flatMap(({ name, status }) => (status === "passed" ? [] : name)));
    const count = record.audit.findings.length;
    if (count > 0) this.run.fault(failure(`the audit found ${count} ${count === 1 ? "file" : "files"} to declare`));
  }
}
