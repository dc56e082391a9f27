import { Globs } from "../../host/globs.js";
import type { Plan } from "../../kernel/plan.js";
import type { RunRecord } from "../../kernel/records.js";
import { STOP_EXIT_CODES } from "../../kernel/verdict.js";
import { asUserError } from "../../model/errors.js";
import { someOf } from "../../model/names.js";
import type { OperationControls } from "../../runtime/observer.js";
import { runJob, type Job } from "../../runtime/runs/run.js";
import { withServiceHolder } from "../../runtime/runs/service-holder.js";
import type { LiveEntry } from "../../runtime/state/live.js";
import { mayDeclare, RunInterest } from "../../runtime/watching/interest.js";
import { ProjectWatcher, type Span } from "../../runtime/watching/project-watcher.js";
import { restartAffected } from "../../runtime/watching/watched-services.js";
import type { Project, Workspace } from "../../runtime/workspace/workspace.js";
import type { Invocation } from "../invocation.js";
import { differInServices, reloaded } from "./reload.js";
import { reportRun } from "./report-run.js";

/** Makes the job anew from a declaration. `--force` counts for the first run only. */
export type JobMaker = (project: Project, isFirst: boolean) => Job;

/** What is run, as the declaration last gave it. */
interface Subject {
  workspace: Workspace;
  job: Job;
  plan: Plan;
  interest: RunInterest;
}

async function subjectOf(workspace: Workspace, job: Job): Promise<Subject> {
  const plan = await job.plan({ ...workspace, isDry: true });
  return { workspace, job, plan, interest: new RunInterest(workspace.assets.model, plan) };
}

/** When the last of a run's units ended. A change after that is not the run's own. */
const endOfUnits = ({ units, startedAt }: RunRecord): number =>
  Math.max(...units.map((unit) => Date.parse(unit.startedAt ?? startedAt) + unit.durationMs), 0) + 1;

/** Runs a job again and again, as its files change. */
class Watch {
  private readonly invocation: Invocation;
  private readonly controls: OperationControls;
  private readonly watcher: ProjectWatcher;
  private readonly makeJob: JobMaker;
  private subject: Subject;
  private last: Span = { from: 0, to: 0 };

  constructor(
    invocation: Invocation,
    controls: OperationControls,
    watcher: ProjectWatcher,
    makeJob: JobMaker,
    first: Subject,
  ) {
    [this.invocation, this.controls, this.watcher, this.makeJob, this.subject] = [
      invocation,
      controls,
      watcher,
      makeJob,
      first,
    ];
  }

  private fail(error: unknown): undefined {
    this.controls.note("ERROR", asUserError(error).message);
    return undefined;
  }

  private async run(workspace: Workspace, serviceHolder: LiveEntry | undefined): Promise<void> {
    const { invocation, controls, subject } = this;
    const from = Date.now();
    const record = await reportRun(invocation, workspace, subject.job.target, (observer) => {
      const plan: Job["plan"] = async (where) => (observer.plan = await subject.job.plan(where));
      return runJob(workspace, { ...subject.job, plan }, { observer, stop: controls.stop, serviceHolder });
    }).catch((error: unknown) => this.fail(error));
    this.last = { from, to: record === undefined ? from : endOfUnits(record) };
    subject.job = this.makeJob(workspace.project, false);
    if (controls.stop.signal === undefined) controls.note("INFO", "watching for changes; Ctrl-C stops");
  }

  /** Waits until there is reason to run, with the declaration as it then is. Returns undefined on a request to stop. */
  private async awaitChange(): Promise<string[] | undefined> {
    const interestIn = (path: string): ReturnType<RunInterest["in"]> =>
      /^(nixfied\.config\.\w+|\.env)$/.test(path)
        ? "declared"
        : (this.subject.interest.in(path) ?? (mayDeclare(path) ? "any" : undefined));
    let isBroken = false;
    for (let paths; (paths = await this.watcher.next(this.last, interestIn));) {
      const before = this.subject.workspace;
      const wasBroken = isBroken;
      if (paths.some(mayDeclare) || isBroken) {
        const workspace = await reloaded(this.invocation, paths);
        const plan = async (now: Workspace): Promise<Subject> => subjectOf(now, this.makeJob(now.project, false));
        const subject = workspace && (await plan(workspace).catch((error: unknown) => this.fail(error)));
        isBroken = subject === undefined;
        this.subject = subject ?? this.subject;
      }
      const { workspace, interest } = this.subject;
      const isRedeclared =
        wasBroken || workspace.assets.stateHash !== before.assets.stateHash || differInServices(workspace, before);
      if (!isBroken && (isRedeclared || paths.some((path) => interest.in(path)))) return paths;
    }
    return undefined;
  }

  /** Whether the services that are up must go, because they or their fresh data would now be different. */
  private outdates(held: Subject, paths: string[]): boolean {
    const { workspace, job, plan } = this.subject;
    const prepared = new Globs(
      plan.services.flatMap((name) => workspace.assets.model.services[name]?.prepare?.inputs ?? []),
    );
    const isOtherPlace = job.ephemeral !== held.job.ephemeral || job.freshData !== held.job.freshData;
    return (
      isOtherPlace ||
      differInServices(workspace, held.workspace) ||
      Boolean(job.freshData && paths.some((path) => prepared.find(path)))
    );
  }

  async untilStopped(): Promise<void> {
    const { controls } = this;
    while (controls.stop.signal === undefined) {
      const held = this.subject;
      await withServiceHolder(held.workspace, held.job, controls, async ({ context }, holder) => {
        const inSlot = (): Workspace => {
          const { workspace } = this.subject;
          return { ...workspace, context: { ...context, assetsFolder: workspace.context.assetsFolder } };
        };
        await this.run(inSlot(), holder);
        for (let paths; (paths = await this.awaitChange());) {
          controls.note("INFO", `${someOf(paths, 3)} changed`);
          if (this.outdates(held, paths)) return;
          if (holder !== undefined) await restartAffected(inSlot(), this.subject.plan.services, paths, controls);
          await this.run(inSlot(), holder);
        }
      });
    }
  }
}

/** Carries out `--watch`. It ends only when it is stopped. */
export async function watchJob(invocation: Invocation, workspace: Workspace, makeJob: JobMaker): Promise<number> {
  const { terminal } = invocation;
  const first = await subjectOf(workspace, makeJob(workspace.project, true));
  terminal.keepsStdoutClear = true;
  return invocation.stoppable(async (stop) => {
    terminal.onReaderGone(() => stop.signal === undefined && stop.request("SIGPIPE"));
    const controls: OperationControls = { stop, note: (level, message) => terminal.note(level, message) };
    const watcher = await ProjectWatcher.open(workspace.context, first.interest.globs, controls);
    await new Watch(invocation, controls, watcher, makeJob, first).untilStopped().finally(() => watcher.close());
    return STOP_EXIT_CODES[stop.signal ?? "SIGTERM"];
  });
}
