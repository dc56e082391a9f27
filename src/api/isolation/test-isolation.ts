import { findTracer } from "../../host/observing/find-tracer.js";
import { requestedCells } from "../../kernel/isolation/cells.js";
import type { Plan } from "../../kernel/runs/plan.js";
import type { Shard } from "../../kernel/runs/shards.js";
import type { Target } from "../../kernel/runs/targets.js";
import { NETWORK_CHOICES } from "../../kernel/slots/network-modes.js";
import { preconditionError, usageError } from "../../model/errors.js";
import { unknownName } from "../../model/names.js";
import { openWorkspace } from "../../runtime/checkout/open-workspace.js";
import { chooseCells } from "../../runtime/isolation/reserve.js";
import { testIsolation, type IsolationRequest } from "../../runtime/isolation/test-isolation.js";
import { withExecTask } from "../../runtime/runs/exec-job.js";
import { withWritableState } from "../../runtime/runs/read-only-state.js";
import type { Job } from "../../runtime/runs/run.js";
import { withoutPasswords, type Project } from "../../runtime/workspace/workspace.js";
import type { Notifier, ProjectFacts, RunningControls, RunObserver } from "../controls.js";
import { factsOf, type ProjectLoader } from "../project/loader.js";
import { execJobFor, jobFor, type RunRequest } from "../runs/request.js";

const OBSERVERS = ["auto", "strace", "sampling"];

/** What every cell runs: a task or a workflow, or else any program. */
export type CellWork = RunRequest | { program: string[]; ephemeral: boolean };

export interface IsolationOptions {
  work: CellWork;
  envs: string[];
  slots: string[];
  /** The services to exclude, besides those that the caller excludes. */
  excludeServices: string[];
  shard: Shard | undefined;
  maxParallel: number | undefined;
  keepLogs: boolean;
  observer: string | undefined;
  network: string | undefined;
  /** Makes the observer that writes a cell's log to this path. */
  openLog: IsolationRequest["openLog"];
}

export type CellProgress = IsolationRequest["onProgress"];

/** A test whose options are checked, and that has not begun. */
export interface IsolationTest {
  project: ProjectFacts;
  target: Target;
  maxParallel: number;
  shard: Shard | undefined;
  observer: "strace" | "sampling";
  plan(): Promise<{ plan: Plan } & ReturnType<typeof chooseCells>>;
  start(
    observer: RunObserver,
    controls: Pick<RunningControls, "stop" | "pending">,
    onProgress: CellProgress,
  ): ReturnType<typeof testIsolation>;
}

/** Returns the path of strace, or null to observe by sampling. */
function chooseTracer(wanted: string, notifier: Notifier): string | null {
  if (!OBSERVERS.includes(wanted)) throw usageError(`--observer: ${unknownName("observer", wanted, OBSERVERS)}`);
  if (wanted === "sampling") return null;
  const tracer = findTracer();
  if ("strace" in tracer) return tracer.strace;
  if (wanted === "strace")
    throw preconditionError(
      `${tracer.lack}. Install it (apt-get install strace) and allow ptrace, or use --observer sampling.`,
    );
  notifier.note("INFO", `${tracer.lack}, so the cells are sampled; a brief connection or write may be missed`);
  return null;
}

/** Turns a network mode into the variable that chooses it. */
function networkSetting(mode: string | undefined, { parent }: Project): { NIXFIED_NETWORK?: string } {
  if (mode === undefined) return {};
  if (!NETWORK_CHOICES.includes(mode))
    throw usageError(`--network: ${unknownName("network mode", mode, NETWORK_CHOICES)}`);
  if (parent !== undefined)
    throw usageError("--network: a call inside a run keeps that run's mode. Run the test by itself.");
  return { NIXFIED_NETWORK: mode };
}

function cellJob(declared: Project, work: CellWork): { project: Project; job: Job } {
  if ("target" in work) return { project: declared, job: jobFor(declared, work) };
  const project = withExecTask(declared, declared.parent?.context.root ?? declared.checkout);
  return { project, job: execJobFor(project, work.program, { ephemeral: work.ephemeral, freshData: true }) };
}

export async function prepareIsolationTest(
  loader: ProjectLoader,
  options: IsolationOptions,
  announcer: Notifier,
): Promise<IsolationTest> {
  const { env, excludeServices = [], isDry = false, notifier } = loader.caller;
  const project = await loader.openPlacedProject();
  const { model } = project.assets;
  if (project.parent?.context.cell !== undefined)
    throw usageError("test-isolation cannot run inside one of its own cells");
  const wanted = requestedCells(model, options);
  const cell = cellJob(project, options.work);
  const opened = await openWorkspace(project, {
    caller: { ...env, ...networkSetting(options.network, project) },
    exclude: [...excludeServices, ...options.excludeServices],
    mayLease: false,
    readOnly: isDry,
    notifier,
  });
  const workspace = isDry ? withoutPasswords(opened) : await withWritableState(opened, notifier);
  const request: IsolationRequest = {
    ...wanted,
    shard: options.shard,
    maxParallel: options.maxParallel ?? model.isolation.maxParallel,
    keepLogs: options.keepLogs,
    workspace: { ...workspace, project: cell.project, assets: cell.project.assets },
    job: cell.job,
    openLog: options.openLog,
    strace: chooseTracer(options.observer ?? "auto", announcer),
  };
  return {
    project: factsOf(project),
    target: cell.job.target,
    maxParallel: request.maxParallel,
    shard: request.shard,
    observer: request.strace === null ? "sampling" : "strace",
    plan: async () => ({ plan: await cell.job.plan(request.workspace), ...chooseCells(workspace, request) }),
    start: (observer, { stop, pending }, onProgress) =>
      testIsolation(workspace, { ...request, onProgress }, { observer, stop, pending }),
  };
}
