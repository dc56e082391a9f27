import { join } from "node:path";
import { literalGlob } from "../../host/globs/syntax.js";
import { Globs } from "../../host/globs/globs.js";
import { findTracer } from "../../host/observing/find-tracer.js";
import { straceWrapper } from "../../host/observing/strace.js";
import { globsFor, type AuditFinding, type AuditReport } from "../../kernel/files/audit.js";
import { foldersAbove } from "../../kernel/files/folders.js";
import type { Plan, PlannedUnit } from "../../kernel/runs/plan.js";
import { someOf } from "../../model/names.js";
import { isDisowned } from "../cache/side-files.js";
import { taskOf } from "../cache/unit-keys.js";
import type { Notifier } from "../observer.js";
import type { Workspace } from "../workspace/workspace.js";
import { undeclaredReads } from "./declared-files.js";
import { compareProject, listProject, tracedAccess, type ProjectFiles, type Trace } from "./unit-access.js";

const NEVER_SEEN = [
  "files outside the project, and what a unit reads in .git or in installed packages",
  "what a service, a container or an already running daemon does for a unit",
];
const NOT_TRACED = "files that a unit only lists or looks for, and those that it would read with other inputs";

export interface AuditRequest extends Notifier {
  workspace: Workspace;
  plan: Plan;
  /** A folder for the traces, which is deleted with the run. */
  folder: string;
}

/** Watches which of the project's files each unit of a run reads and writes, and compares that with its globs. */
export class Audit {
  private readonly request: AuditRequest;
  private readonly tracer = findTracer();
  private readonly underWay = new Map<string, { before: ProjectFiles; traces: Trace[] }>();
  private readonly audited: string[] = [];
  private readonly findings: AuditFinding[] = [];
  /** What went unseen in this run, though an audit should see it. */
  private readonly gaps: string[] = [];

  constructor(request: AuditRequest) {
    this.request = request;
    if ("lack" in this.tracer) this.gaps.push(`any file that a unit read, because ${this.tracer.lack}`);
  }

  /** Without a tracer, a write is known only by when it happened, so the units must run one at a time. */
  get isSerial(): boolean {
    return "lack" in this.tracer;
  }

  /** Call before each attempt. */
  async begin(unit: PlannedUnit, signal: AbortSignal): Promise<void> {
    if (!this.underWay.has(unit.name))
      this.underWay.set(unit.name, { before: await listProject(this.request.workspace.context, signal), traces: [] });
  }

  /** Returns the prefix that runs an attempt under the tracer. */
  wrapperFor(unit: PlannedUnit, ownerTag: string, cwd: string): string[] {
    if ("lack" in this.tracer) return [];
    const file = join(this.request.folder, `${ownerTag}.trace`);
    this.underWay.get(unit.name)?.traces.push({ file, cwd });
    return straceWrapper(this.tracer.strace, file, ownerTag);
  }

  private take(unit: PlannedUnit, kind: AuditFinding["kind"], paths: string[], before: ProjectFiles): void {
    const { workspace, note } = this.request;
    if (paths.length === 0) return;
    // A folder of outputs may be suggested only if it holds nothing else, but any folder may be one of inputs.
    const own = new Set(kind === "read" ? before.stamps.keys() : paths);
    const mixed = new Set([...before.stamps.keys()].flatMap((path) => (own.has(path) ? [] : foldersAbove(path))));
    const isWhole = (folder: string): boolean => !mixed.has(folder) && !/(^|\/)node_modules$/.test(folder);
    const globs = globsFor(paths.sort(), isWhole, literalGlob);
    const [verb, option] = kind === "read" ? ["read", "inputs"] : ["wrote", "outputs"];
    const task = taskOf(workspace, unit);
    const isJudged = task.inputs.length > 0 || (kind === "write" && task.outputs.length > 0);
    const pathsByGlob = new Map<string, string[]>();
    for (const [path, glob] of globs) {
      if (pathsByGlob.get(glob)?.push(path) === undefined) pathsByGlob.set(glob, [path]);
      if (isJudged) this.findings.push({ unit: unit.name, taskId: unit.taskId, kind, path, glob });
    }
    if (!isJudged) {
      const suggested = someOf([...pathsByGlob.keys()]);
      return note("INFO", `${unit.taskId} declares no inputs, so it always runs. It ${verb} ${suggested}`);
    }
    for (const [glob, covered] of pathsByGlob)
      note(
        "ERROR",
        `${unit.taskId} ${verb} ${someOf(covered, 20)} outside its ${option}. Add ${JSON.stringify(glob)} to them.`,
      );
  }

  /** Says why a unit that passed may depend on files that its run did not show. */
  private whyHidden(unit: PlannedUnit, before: ProjectFiles, written: Set<string>): string | undefined {
    const { workspace } = this.request;
    const task = taskOf(workspace, unit);
    if (task.inputs.length === 0) return undefined;
    const inputs = new Globs(task.inputs);
    const outputs = new Globs(task.outputs);
    const isBuilt = (path: string): boolean => outputs.find(path) !== undefined;
    const hadOutputs = [...before.stamps.keys()].some((path) => isBuilt(path) && inputs.find(path) === undefined);
    if (hadOutputs && ![...written].some(isBuilt))
      return "it found its outputs up to date. Delete them, and audit it again";
    const unwatched = unit.services.find((name) => {
      const service = workspace.assets.model.services[name];
      return service?.command && service.watch.length === 0;
    });
    return unwatched && `the code of its service ${unwatched} is in no key. List that code under the service's watch`;
  }

  /** Call when a unit's last attempt has ended. */
  async judge(unit: PlannedUnit, hasPassed: boolean, signal: AbortSignal): Promise<void> {
    const { workspace, plan } = this.request;
    const { before, traces } = this.underWay.get(unit.name) as { before: ProjectFiles; traces: Trace[] };
    this.underWay.delete(unit.name);
    const after = await listProject(workspace.context, signal);
    const access = this.isSerial
      ? compareProject(before, after)
      : await tracedAccess(workspace.context, traces, before, after);
    const task = taskOf(workspace, unit);
    const outputs = new Globs(task.outputs);
    const isUnwanted = (path: string): boolean => isDisowned(outputs, path);
    const reads = [...access.read].filter((path) => !isUnwanted(path));
    const writes = [...access.written].filter((path) => outputs.find(path) === undefined && !isUnwanted(path));
    this.take(unit, "read", await undeclaredReads(workspace, plan, unit, reads, signal), before);
    this.take(unit, "write", writes, before);
    const gap = access.gap ?? (hasPassed ? this.whyHidden(unit, before, access.written) : undefined);
    if (gap !== undefined) this.gaps.push(`all of ${unit.name}, because ${gap}`);
    else if (hasPassed && task.inputs.length + task.outputs.length > 0) this.audited.push(unit.name);
  }

  /** Says how the audit ended, and returns its report. `unpassed` names the units that failed or did not run. */
  finish(unpassed: string[]): AuditReport {
    const { note } = this.request;
    const { audited, findings } = this;
    const gaps = [...this.gaps, ...(unpassed.length > 0 ? [`all of ${someOf(unpassed)}, which did not pass`] : [])];
    const limits = [...NEVER_SEEN, ...(this.isSerial ? [] : [NOT_TRACED])];
    for (const gap of gaps) note("WARN", `the audit did not see ${gap}`);
    note("INFO", `an audit does not see ${limits.join("; ")}`);
    if (findings.length + gaps.length === 0 && audited.length > 0)
      note("OK", `the audit found no file outside the inputs and outputs of ${someOf(audited)}`);
    else if (findings.length + gaps.length === 0)
      note("SKIP", "no unit declares inputs or outputs, so none was audited");
    const observer = this.isSerial ? "comparison" : "strace";
    return { ok: findings.length === 0, observer, audited, findings, notObserved: [...gaps, ...limits] };
  }
}
