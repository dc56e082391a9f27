import { Globs } from "../../host/globs/globs.js";
import type { Plan } from "../../kernel/runs/plan.js";
import type { RunRecord } from "../../kernel/runs/records.js";
import { asUserError } from "../../model/errors.js";
import { someOf } from "../../model/names.js";
import type { Job } from "../../runtime/runs/run.js";
import { withServiceHolder } from "../../runtime/runs/service-holder.js";
import type { LiveEntry } from "../../runtime/state/live.js";
import { mayAffectDeclaration, RunInterest } from "../../runtime/watching/interest.js";
import { ProjectWatcher, type Span } from "../../runtime/watching/project-watcher.js";
import { restartAffected } from "../../runtime/watching/restarts.js";
import { withoutPasswords, type Workspace } from "../../runtime/workspace/workspace.js";
import type { RunningControls } from "../controls.js";
import type { ProjectLoader } from "../project/loader.js";
import { setUpIfDue } from "../setup/if-due.js";
import { presentJob } from "./prepared-run.js";
import { differInServices, reloadWorkspace } from "./reload.js";
import { jobFor, type RunRequest } from "./request.js";

/** The job that is being watched, with its plan and input files. It is rebuilt when the declaration is reloaded. */
interface WatchedJob {
  workspace: Workspace;
  job: Job;
  plan: Plan;
  interest: RunInterest;
}

async function planWatchedJob(workspace: Workspace, job: Job): Promise<WatchedJob> {
  const plan = await job.plan(withoutPasswords(workspace));
  return { workspace, job, plan, interest: new RunInterest(workspace.assets.model, plan) };
}

/** Returns the time at which a run's last unit ended. A file that changed later cannot have been written by a unit. */
const endOfUnits = ({ units, startedAt }: RunRecord): number =>
  Math.max(...units.map((unit) => Date.parse(unit.startedAt ?? startedAt) + unit.durationMs), 0) + 1;

/** Runs a job again and again, as its files change. */
class Watch {
  private readonly loader: ProjectLoader;
  /** The request for every run but the first, which alone may be forced. */
  private readonly request: RunRequest;
  private readonly controls: RunningControls;
  private readonly watcher: ProjectWatcher;
  private watched: WatchedJob;
  private lastRun: Span = { from: 0, to: 0 };
  /** The changes that a service still lacks, because a task in its `after` has failed. */
  private unapplied: string[] = [];

  constructor(
    loader: ProjectLoader,
    request: RunRequest,
    controls: RunningControls,
    watcher: ProjectWatcher,
    first: WatchedJob,
  ) {
    this.loader = loader;
    this.request = { ...request, force: false };
    this.controls = controls;
    this.watcher = watcher;
    this.watched = first;
  }

  private fail(error: unknown): undefined {
    this.controls.note("ERROR", asUserError(error).message);
    return undefined;
  }

  /** Restarts the services that these changes concern. Returns false if one is left on its old build. */
  private async restartServices(workspace: Workspace, holder: LiveEntry, paths: string[]): Promise<boolean> {
    const changed = [...new Set([...this.unapplied, ...paths])];
    const isCurrent = await restartAffected(workspace, this.watched.plan.services, changed, {
      ...this.controls,
      runJob: (job) => presentJob(workspace, job, this.controls, holder),
    });
    this.unapplied = isCurrent ? [] : changed;
    return isCurrent;
  }

  private async run(workspace: Workspace, holder: LiveEntry | undefined, changed: string[]): Promise<void> {
    const { controls, watched } = this;
    const from = Date.now();
    const mayRun = holder === undefined || (await this.restartServices(workspace, holder, changed));
    const record = mayRun
      ? await presentJob(workspace, watched.job, controls, holder).catch((error: unknown) => this.fail(error))
      : undefined;
    this.lastRun = { from, to: record === undefined ? Date.now() : endOfUnits(record) };
    watched.job = jobFor(workspace.project, this.request);
    if (controls.stop.signal === undefined) controls.note("INFO", "watching for changes; Ctrl-C stops");
  }

  /**
   * Waits for a change that requires another run and returns the changed paths, reloading the declaration if needed.
   * Returns undefined if the user asks to stop.
   */
  private async awaitChange(): Promise<string[] | undefined> {
    const interestIn = (path: string): ReturnType<RunInterest["in"]> =>
      /^(nixfied\.config\.\w+|\.env)$/.test(path)
        ? "declared"
        : (this.watched.interest.in(path) ?? (mayAffectDeclaration(path) ? "any" : undefined));
    let isBroken = false;
    for (let paths; (paths = await this.watcher.next(this.lastRun, interestIn));) {
      const before = this.watched.workspace;
      const wasBroken = isBroken;
      if (paths.some(mayAffectDeclaration) || isBroken) {
        const workspace = await reloadWorkspace(this.loader, paths);
        const plan = async (now: Workspace): Promise<WatchedJob> =>
          planWatchedJob(now, jobFor(now.project, this.request));
        const watched = workspace && (await plan(workspace).catch((error: unknown) => this.fail(error)));
        isBroken = watched === undefined;
        this.watched = watched ?? this.watched;
      }
      const { workspace, interest } = this.watched;
      const isRedeclared =
        wasBroken || workspace.assets.stateHash !== before.assets.stateHash || differInServices(workspace, before);
      if (isRedeclared && !isBroken) await this.watcher.cover(interest.inputs);
      if (!isBroken && (isRedeclared || paths.some((path) => interest.in(path)))) return paths;
    }
    return undefined;
  }

  /**
   * Whether the running services must be stopped and started again, because their declaration, the kind of run or the
   * inputs of their fresh data have changed.
   */
  private mustRestartServices(held: WatchedJob, paths: string[]): boolean {
    const { workspace, job, plan } = this.watched;
    const prepared = new Globs(
      plan.services.flatMap((name) => workspace.assets.model.services[name]?.prepare?.inputs ?? []),
    );
    const isOtherKindOfRun = job.ephemeral !== held.job.ephemeral || job.freshData !== held.job.freshData;
    return (
      isOtherKindOfRun ||
      differInServices(workspace, held.workspace) ||
      Boolean(job.freshData && paths.some((path) => prepared.find(path)))
    );
  }

  async untilStopped(): Promise<void> {
    const { controls } = this;
    while (controls.stop.signal === undefined) {
      const held = this.watched;
      await withServiceHolder(held.workspace, held.job, controls, async ({ context }, holder) => {
        const inSlot = (): Workspace => {
          const { workspace } = this.watched;
          return { ...workspace, context: { ...context, assetsFolder: workspace.context.assetsFolder } };
        };
        await this.run(inSlot(), holder, []);
        for (let paths; (paths = await this.awaitChange());) {
          controls.note("INFO", `${someOf(paths, 3)} changed`);
          if (this.mustRestartServices(held, paths)) return;
          await this.run(inSlot(), holder, paths);
        }
      });
    }
  }
}

/** Prepares `--watch`, and returns the function that carries it out. That ends only when it is stopped. */
export async function prepareWatch(
  loader: ProjectLoader,
  request: RunRequest,
): Promise<(controls: RunningControls) => Promise<void>> {
  const { ephemeral, freshData } = jobFor(await loader.openProject(), request);
  return async (controls) => {
    await setUpIfDue(loader, controls, { sparesData: ephemeral || freshData });
    const workspace = await loader.openWorkspace({ isForRun: true });
    const first = await planWatchedJob(workspace, jobFor(workspace.project, request));
    const watcher = await ProjectWatcher.open(workspace.context, first.interest.inputs, controls);
    await new Watch(loader, request, controls, watcher, first).untilStopped().finally(() => watcher.close());
  };
}
