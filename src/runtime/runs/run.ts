import { join } from "node:path";
import { isForbidden, writeAtomically } from "../../host/files.js";
import { stopProcesses } from "../../host/processes/ownership.js";
import type { Plan } from "../../kernel/runs/plan.js";
import type { RunRecord } from "../../kernel/runs/records.js";
import { slotPorts } from "../../kernel/slots/slots.js";
import type { Target } from "../../kernel/runs/targets.js";
import { judgeRun } from "../../kernel/runs/verdict.js";
import { asUserError, preconditionError } from "../../model/errors.js";
import { makeRoot } from "../ephemeral/make-root.js";
import { queuedUnitsOf } from "../queue/place.js";
import { enterNetwork } from "../services/addresses/enter.js";
import { releaseServices } from "../services/client/stopping.js";
import { ephemeralContext, freshDataContext, closeRoot } from "../ephemeral/roots.js";
import { Session, sessionRequest } from "../sessions/session.js";
import { withSlotLocks } from "../slots/occupancy.js";
import { slotToBorrow } from "../slots/borrow.js";
import { clearTripwires } from "../slots/tripwires.js";
import {
  withoutPasswords,
  activeServices,
  hasOwnAddresses,
  type Workspace,
  type ModelInSlot,
} from "../workspace/workspace.js";
import { ActiveRun, type RunControls } from "./active-run.js";
import { afterAdmission } from "./admission.js";
import { PendingRun } from "./pending-run.js";
import { checkPreconditions } from "./preconditions.js";
import { readOnlyStateError, withWritableState } from "./read-only-state.js";
import { recoverCrashed } from "./recovery.js";
import { pruneRunFolders } from "./run-folders.js";
import { hearStopRequests } from "./stop-requests.js";

/** The part of a run that differs between tasks, workflows, `exec` and `dev`. */
export interface Job {
  target: Target;
  ephemeral: boolean;
  /** Throwaway service data, without a copy of the project. */
  freshData?: boolean;
  /** Its command gets every service's variables, and so may dial any. */
  dialsAnyService?: boolean;
  /** Its units run even if the cache has their results. */
  skipsCache?: boolean;
  plan(workspace: Workspace): Promise<Plan>;
  work(run: ActiveRun): Promise<void>;
}

/** Opens a session on the slot's own data. */
async function openOwnSession(workspace: Workspace, label: string, pending = new PendingRun()): Promise<Session> {
  try {
    if (workspace.isUnleased) throw preconditionError("no slot could be leased. Run `nixfied ports` to see why.");
    return pending.begin((id) => new Session({ ...sessionRequest(workspace, label), id }));
  } catch (error) {
    if (!workspace.isUnleased && !isForbidden(error)) throw error;
    throw readOnlyStateError(workspace.context) ?? error;
  }
}

/** Borrows an idle slot, which the run then has to itself. */
export async function openBorrowedSession(
  workspace: Workspace,
  label: string,
  needsCopy: boolean,
  pending = new PendingRun(),
  { leavesHalf = false } = {},
): Promise<Session> {
  const facts = sessionRequest(workspace, label);
  const { model } = workspace.assets;
  const open = (id: string): Session => {
    const borrowed = { ...workspace.context, slot: slotToBorrow(workspace, leavesHalf) };
    const context = (needsCopy ? ephemeralContext : freshDataContext)(borrowed, id, model.ephemeral);
    return new Session({
      ...facts,
      id,
      context,
      ports: Object.values(slotPorts(model, context)),
      isBorrowed: true,
      retention: model.ephemeral,
    });
  };
  return withSlotLocks(workspace.context, () => pending.begin(open));
}

/** Borrows a slot only if that leaves half of them idle, so that runs which wait in theirs cannot take them all. */
function borrowIfPlenty(
  workspace: Workspace,
  label: string,
  needsCopy: boolean,
  pending?: PendingRun,
): Promise<Session | undefined> {
  return openBorrowedSession(workspace, label, needsCopy, pending, { leavesHalf: true }).catch((error: unknown) => {
    if (asUserError(error).code !== "no-free-slot") throw error;
    return undefined;
  });
}

async function closeOwnRoot({ entry }: Session, hasFailed: boolean): Promise<string | null> {
  return !entry.isBorrowed ? null : closeRoot(entry, hasFailed);
}

/** Stops the processes that the run's commands left behind, and then releases its services. */
export async function stopSessionWork(
  workspace: ModelInSlot,
  session: Session,
  { stop }: Pick<RunControls, "stop">,
  warn: (pid: number, name: string, ownerTag: string | undefined) => void,
): Promise<void> {
  const isOverdue = stop.graceOf(stop.isUrgent ? 0 : workspace.assets.model.runs.stopGraceSec * 1000);
  for (const { pid, name, ownerTag } of await stopProcesses(session.owner, { signal: "SIGTERM", isOverdue }))
    warn(pid, name, ownerTag);
  if (activeServices(workspace).length === 0) return;
  await releaseServices(workspace.context, session.entry.id, stop);
}

async function finish(run: ActiveRun): Promise<RunRecord> {
  const { workspace, session, observer, fold } = run;
  const attempt = async <Result>(step: () => Result | Promise<Result>): Promise<Result | undefined> => {
    try {
      return await step();
    } catch (error) {
      return void run.fault(error);
    }
  };
  const verdict = (): ReturnType<typeof judgeRun> =>
    judgeRun({
      target: run.plan.target,
      units: fold.record.units,
      stoppedBy: run.stop.signal,
      faultCode: run.faultCode,
    });

  const ephemeralRoot = (await attempt(() => closeOwnRoot(session, verdict().status !== "passed"))) ?? null;
  if (ephemeralRoot !== null) observer.note("INFO", `the run's files are kept in ${ephemeralRoot}`);
  // A nested run shares the outer run's artifacts folder, so it must not overwrite the summary there.
  const summary = join(workspace.project.parent === undefined ? run.artifactsDir : run.folder, "summary.json");
  run.record([{ type: "run.ended", runId: run.id, ...verdict(), ephemeralRoot }]);
  await attempt(() => writeAtomically(summary, `${JSON.stringify(fold.record, null, 2)}\n`, 0o644));
  await attempt(() => pruneRunFolders(workspace.context, workspace.assets.model.runs));
  return Object.assign(fold.record, verdict());
}

/** Checks what the run needs, and joins the slot's network. */
async function prepare(
  session: Session,
  workspace: Workspace,
  plan: Plan,
  job: Job,
  { observer, stop }: RunControls,
  warn: (message: string) => void,
): Promise<void> {
  const services = job.dialsAnyService ? activeServices(workspace) : plan.services;
  const note = observer.note.bind(observer);
  (await checkPreconditions(workspace, plan, services, { note, stop })).forEach(warn);
  if (hasOwnAddresses(workspace.context)) await enterNetwork(session, workspace, { services, warn });
}

/** Carries a job out in a session that is already open, and ends the session. */
export async function runJobIn(
  session: Session,
  outer: Workspace,
  job: Job,
  controls: RunControls,
): Promise<RunRecord> {
  const workspace = { ...outer, context: session.entry.context };
  let run: ActiveRun;
  let stopHearing = (): void => undefined;
  try {
    session.begin();
    if (session.entry.isEmbedded) stopHearing = hearStopRequests(session.entry, controls.stop);
    const warnings: string[] = [];
    if (session.entry.isBorrowed) {
      warnings.push(...(await makeRoot(workspace, session.entry.id, () => controls.stop.signal !== undefined)));
      for (const warning of warnings) controls.siblings?.warn(warning);
    }
    if (!session.entry.usesNoSlot) await clearTripwires(workspace);
    const plan = await job.plan(workspace);
    let warn = (message: string): void => void warnings.push(message);
    if (controls.stop.signal === undefined && !session.entry.usesNoSlot)
      await prepare(session, workspace, plan, job, controls, (message) => warn(message));
    run = new ActiveRun(workspace, session, plan, controls);
    // Warnings were held back until now, so that the line that announces the run comes first.
    warn = (message) => run.sayOnce("WARN", message);
    warnings.forEach(warn);
  } catch (error) {
    stopHearing();
    await closeOwnRoot(session, false).finally(() => session.end());
    throw error;
  }
  try {
    await job.work(run).catch((error: unknown) => run.fault(error));
    await stopSessionWork(workspace, session, controls, (pid, name, ownerTag) => run.noteLeftover(pid, name, ownerTag));
    for (const cleanUp of run.afterProcesses) await cleanUp();
    return await finish(run);
  } finally {
    stopHearing();
    await session.end();
  }
}

/** Takes a slot, carries the job out, and cleans up. Throws if the run could not start. */
export async function runJob(workspace: Workspace, job: Job, controls: RunControls): Promise<RunRecord> {
  await recoverCrashed(workspace.context);
  // A nested run shares the outer run's copy or throwaway data, if it has any.
  const { root, checkout, ephemeralRoot } = workspace.context;
  const needsCopy = job.ephemeral && root === checkout;
  if (!needsCopy && !(job.freshData && ephemeralRoot === null)) {
    return runJobIn(await openOwnSession(workspace, job.target.id, controls.pending), workspace, job, controls);
  }
  // Report a bad request before spending time on a copy.
  const plan = await job.plan(withoutPasswords(workspace));
  const writable = await withWritableState(workspace, controls.observer);
  const start = async (within: RunControls): Promise<RunRecord> =>
    runJobIn(await openBorrowedSession(writable, job.target.id, needsCopy, within.pending), writable, job, within);
  const queued = queuedUnitsOf(workspace, plan);
  if (queued.length === 0) return start(controls);
  // A unit with inputs may be a cache hit, which only a run that has begun can tell. After a miss it waits in its slot.
  const mayBeCached =
    !job.skipsCache && queued.every(({ taskId }) => workspace.assets.model.tasks[taskId]?.inputs.length);
  const session = mayBeCached ? await borrowIfPlenty(writable, job.target.id, needsCopy, controls.pending) : undefined;
  return session
    ? runJobIn(session, writable, job, controls)
    : afterAdmission(writable, job.target.id, controls, start);
}
