import { lastLines } from "../../host/files.js";
import { mainCheckoutOf } from "../../host/trees/worktrees.js";
import type { RunRecord } from "../../kernel/runs/records.js";
import { servicesUsedBy, setupOrder } from "../../kernel/setup/due.js";
import { asUserError, codedError, type UserError } from "../../model/errors.js";
import { someOf } from "../../model/names.js";
import { runJob } from "../../runtime/runs/run.js";
import { copyFiles, isCopyDue } from "../../runtime/setup/copy-files.js";
import { copySourceOf } from "../../runtime/setup/copy-source.js";
import { SetupTask } from "../../runtime/setup/setup-task.js";
import { setupTaskJob } from "../../runtime/setup/task-job.js";
import type { CheckoutPaths } from "../../runtime/state/paths.js";
import type { Workspace } from "../../runtime/workspace/workspace.js";
import type { RunningControls } from "../controls.js";
import type { SetupResult } from "../data.js";
import { factsOf, type ProjectLoader } from "../project/loader.js";
import type { SetupScope } from "./scope.js";

export interface StepsRequest extends SetupScope {
  /** The user has asked for `setup` by name, so the main checkout is searched for new files too. */
  isAsked?: boolean;
  force?: boolean;
}

const QUOTED_LINES = 10;
export const WAY_AROUND = "The next command goes on from there. To run one without setup, set NIXFIED_SETUP=0.";

function taskFailed(id: string, { runId, units }: RunRecord, quotesLog: boolean): UserError {
  const failed = units.find(({ status }) => status === "failed");
  const how = failed?.exitCode ? `${failed.name} ended with exit code ${failed.exitCode}` : `${id} could not run`;
  const log = quotesLog && failed?.log ? lastLines(failed.log).slice(-QUOTED_LINES) : [];
  return codedError("setup-failed", `setup failed: ${how} (run ${runId})`, ...log.map((line) => `  | ${line}`));
}

/** Says which step has failed, since the user may have asked for something else. A full disk keeps its own code. */
function stepFailed(step: string): (cause: unknown) => never {
  return (cause) => {
    const error = asUserError(cause);
    throw error.code === "disk-full" ? error : codedError("setup-failed", `setup could not ${step}:`, ...error.lines);
  };
}

/** Lists the tasks that the scope takes in, in their order. One that needs an excluded service stays due. */
function tasksIn(workspace: Workspace, { sparesData, skipsTasks, target }: SetupScope): SetupTask[] {
  const { model, executionGraph } = workspace.assets;
  const all = skipsTasks ? [] : setupOrder(executionGraph, model.setup.tasks);
  const end = target === undefined ? -1 : all.indexOf(target.taskId);
  const isPossible = (id: string): boolean =>
    servicesUsedBy(executionGraph, id).every((name) => !sparesData && !workspace.context.excluded.includes(name));
  return (end < 0 ? all : all.slice(0, target?.run === undefined ? end : end + 1))
    .filter(isPossible)
    .map((id) => new SetupTask(workspace, id));
}

/** The steps of `setup` for one command: the copy, then the data, then the tasks. */
export class SetupSteps {
  private readonly loader: ProjectLoader;
  private readonly request: StepsRequest;

  constructor(loader: ProjectLoader, request: StepsRequest) {
    this.loader = loader;
    this.request = request;
  }

  /** Opens the slot to look at it. Only a command that works on the slot's data takes a lease for that. */
  private look(): Promise<Workspace> {
    return this.loader.openWorkspace(this.request.sparesData ? { readOnly: true } : { isForRun: true });
  }

  private cloneSourceOf({ assets, context }: Workspace): string | undefined {
    return assets.model.setup.cloneData && !this.request.sparesData ? mainCheckoutOf(context.checkout) : undefined;
  }

  /** Needs no lock. A step that another command is busy with has no record yet, and so counts as due. */
  async isAnyDue(paths: CheckoutPaths): Promise<boolean> {
    const { setup } = (await this.loader.assets()).model;
    const source = copySourceOf(paths.checkout, setup.copy);
    // This comes before the slot is opened, because a copied `.env` may choose it.
    if (source !== undefined && isCopyDue(paths, source)) return true;
    if (setup.tasks.length === 0 && !setup.cloneData) return false;
    const workspace = await this.look();
    for (const task of tasksIn(workspace, this.request)) if ((await task.whyDue()) !== undefined) return true;
    const main = this.cloneSourceOf(workspace);
    if (main === undefined) return false;
    return (await (await import("./clone.js")).unsettledServices(this.loader.caller, workspace, main)).length > 0;
  }

  private async copy(paths: CheckoutPaths, controls: RunningControls): Promise<string[]> {
    const { isAsked = false, force = false } = this.request;
    const { isDry = false } = this.loader.caller;
    const source = copySourceOf(paths.checkout, (await this.loader.assets()).model.setup.copy);
    if (source === undefined || !(isAsked || isCopyDue(paths, source))) return [];
    const copied = await copyFiles(paths, source, { ...controls, isDry, force }).catch(
      stepFailed("copy the main checkout's files"),
    );
    if (copied.length > 0)
      controls.note("INFO", `setup ${isDry ? "would copy" : "copied"} ${someOf(copied, 6)} from ${source.from}`);
    return copied;
  }

  private async clone(controls: RunningControls): Promise<string[]> {
    const { caller } = this.loader;
    const workspace = await this.look();
    const main = this.cloneSourceOf(workspace);
    if (main === undefined) return [];
    const { cloneMissingData } = await import("./clone.js");
    const cloned = await cloneMissingData(caller, workspace, main, controls).catch(
      stepFailed("copy the main checkout's data"),
    );
    if (caller.isDry && cloned.length > 0)
      controls.note("INFO", `setup would copy the data of ${someOf(cloned)} from ${main}`);
    return cloned;
  }

  /** Runs a task until it has passed on inputs that it left as they were, but twice at most. Returns the run's id. */
  private async runTask(task: SetupTask, controls: RunningControls, isStandIn: boolean): Promise<string> {
    const { target } = this.request;
    const ownRun = target?.taskId === task.id ? target.run : undefined;
    const runAside = async (): Promise<RunRecord> => {
      const workspace = await this.loader.openWorkspace({ isForRun: true });
      const job = setupTaskJob(workspace.assets, task.id, isStandIn);
      return controls.presentAside(job.target, factsOf(workspace.project), (observer) =>
        runJob(workspace, job, { observer, stop: controls.stop }),
      );
    };
    for (let isRepeat = false; ; isRepeat = true) {
      const beginning = await task.begin();
      const record = await (ownRun !== undefined && !isRepeat ? ownRun() : runAside());
      if (record.status !== "passed") {
        if (controls.stop.signal !== undefined || (ownRun !== undefined && !isRepeat)) return record.runId;
        throw taskFailed(task.id, record, this.loader.caller.isEmbedded === true);
      }
      const changed = isRepeat ? [] : await task.inputsChangedSince(beginning);
      if (changed.length === 0) {
        await task.recordPass(beginning);
        return record.runId;
      }
      controls.note("INFO", `setup runs ${task.id} once more, because ${someOf(changed, 3)} changed while it ran`);
    }
  }

  private async runTasks(controls: RunningControls, standIn?: CheckoutPaths): Promise<SetupResult["tasks"]> {
    const { isDry } = this.loader.caller;
    const workspace = await this.look();
    const done: SetupResult["tasks"] = [];
    for (const usual of tasksIn(workspace, this.request)) {
      if (controls.stop.signal !== undefined) break;
      const { id } = usual;
      const task = standIn ? new SetupTask({ ...workspace, context: { ...workspace.context, ...standIn } }, id) : usual;
      // Each is asked only now, since the one before it may have written its inputs or deleted its outputs.
      const usualReason = this.request.force ? "--force was given" : await usual.whyDue();
      const reason = usualReason !== undefined && task !== usual ? await task.whyDue() : usualReason;
      if (reason === undefined) continue;
      controls.note("INFO", `setup ${isDry ? "would run" : "runs"} ${id}, because ${reason}`);
      done.push({ id, reason, runId: isDry ? null : await this.runTask(task, controls, standIn !== undefined) });
    }
    return done;
  }

  /** Hold the lock of `setup`, unless this is a dry run. `isStandIn` says that `paths` stand in for a read-only state. */
  async carryOut(
    paths: CheckoutPaths,
    controls: RunningControls,
    result: SetupResult,
    isStandIn = false,
  ): Promise<void> {
    result.copied = await this.copy(paths, controls);
    if (controls.stop.signal === undefined) result.cloned = await this.clone(controls);
    result.tasks = await this.runTasks(controls, isStandIn ? paths : undefined);
  }
}
