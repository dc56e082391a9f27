import { join, resolve } from "node:path";
import { makePrivateFolder, removeFile } from "../../host/files.js";
import { tryLock } from "../../host/processes/lock.js";
import { until } from "../../host/wait.js";
import { planServiceStart, refuseDisabled } from "../../kernel/runs/plan.js";
import { checkServiceName } from "../../kernel/services/policy.js";
import { asUserError, codedError, preconditionError, type UserError } from "../../model/errors.js";
import { withNeeds } from "../../model/start-order.js";
import { makeWay, stepsToBringUp, takeSteps, tasksDueIn } from "../../runtime/operations/bring-up.js";
import { warnOfEndingSandbox } from "../../runtime/sandbox.js";
import { recoverCrashed } from "../../runtime/runs/recovery.js";
import { runTasksBefore } from "../../runtime/runs/service-start-job.js";
import { lastFailure } from "../../runtime/services/checks.js";
import { undeclaredPortWarnings } from "../../runtime/services/health.js";
import { summaryOf } from "../../runtime/services/summary.js";
import { watchInBackground } from "../../runtime/watching/slot-watcher.js";
import { activeServices, type Workspace } from "../../runtime/workspace/workspace.js";
import type { Notifier, RunningControls } from "../controls.js";
import type { ServicesUp, ServiceSummary } from "../data.js";
import type { ProjectLoader } from "../project/loader.js";
import { failedUnitLines } from "../runs/failed-units.js";
import { presentJob } from "../runs/prepared-run.js";
import { setUpIfDue } from "../setup/if-due.js";

const TARGET = { kind: "workflow", id: "up" } as const;

export type UpOutcome =
  | { kind: "up"; result: ServicesUp }
  /** The tasks that had to run first did not pass, or a service failed after them. The run has already said so. */
  | { kind: "run-failed"; error: UserError }
  | { kind: "stopped" };

/** Lists the named services with those that they need, or else all. */
function servicesMeant(workspace: Workspace, named: string[], { note }: Notifier): string[] {
  const { assets, context } = workspace;
  for (const name of named) checkServiceName(assets, name);
  const excluded = named.filter((name) => context.excluded.includes(name));
  for (const name of excluded) note("SKIP", `service ${name} is excluded`);
  const chosen = named.length === 0 ? activeServices(workspace) : named.filter((name) => !excluded.includes(name));
  const names = withNeeds(assets.model.services, chosen);
  refuseDisabled(assets, names);
  if (names.length === 0 && named.length === 0) note("SKIP", "no service is enabled, so there is nothing to start");
  return names;
}

/** Lets one `up` at a time work in a slot, so that two do not both run a migration. */
async function inTurn(
  { context, project }: Workspace,
  { stop, note }: RunningControls,
  work: () => Promise<UpOutcome>,
): Promise<UpOutcome> {
  // The run around this call may be that of another `up`.
  if (project.parent !== undefined) return work();
  const lock = join(makePrivateFolder(context.slotDir), "up.lock");
  let isHeld = tryLock(lock);
  if (!isHeld) note("INFO", "waiting for another `up` in this checkout");
  await until(() => (isHeld ||= tryLock(lock)) || stop.signal !== undefined);
  return isHeld ? work().finally(() => removeFile(lock)) : { kind: "stopped" };
}

/** Begins to watch the services' files. Returns a function that lets the watcher act, once the services are up. */
async function beginWatching(
  loader: ProjectLoader,
  workspace: Workspace,
  names: string[],
  { note }: Notifier,
): Promise<() => void> {
  const { assets, context, project } = workspace;
  if (project.parent !== undefined || project.isReadOnly) return () => undefined;
  if (!names.some((name) => assets.model.services[name]?.watch.length)) return () => undefined;
  const { cwd, named, env } = loader.caller;
  // The caller's own folder may be deleted while the services are up.
  const call = { cwd: context.checkout, named: named && resolve(cwd, named), env, excludeServices: context.excluded };
  const { warnings, release } = await watchInBackground(workspace, call, names);
  for (const warning of warnings) note("WARN", warning);
  return release;
}

/** Starts the services, in a run if tasks have to pass first. Returns the cause if that run fails. */
async function start(workspace: Workspace, names: string[], controls: RunningControls): Promise<UserError | undefined> {
  const decided = await stepsToBringUp(workspace, names, controls);
  if (controls.stop.signal !== undefined) return undefined;
  const steps = await makeWay(workspace, decided, controls);
  // A task that calls `up` must not be run again by it, without end.
  const due = workspace.project.parent?.label === TARGET.id ? [] : tasksDueIn(workspace, steps);
  if (due.length === 0) return void (await takeSteps(workspace, steps, controls));
  let cause: UserError | undefined;
  const record = await presentJob(
    workspace,
    {
      target: TARGET,
      ephemeral: false,
      plan: async () => planServiceStart(workspace.assets, TARGET, names, due),
      async work(run) {
        const within = { stop: run.stop, note: run.sayOnce.bind(run) };
        try {
          if (await runTasksBefore(run)) await takeSteps(workspace, steps, within);
        } catch (error) {
          throw (cause = asUserError(error));
        }
      },
    },
    controls,
  );
  if (record.status === "passed" || controls.stop.signal !== undefined) return undefined;
  const lines = [`not all services were started: run ${record.runId} is ${record.status}`, ...failedUnitLines(record)];
  return cause ?? (record.exitCode === 3 ? preconditionError(...lines) : codedError("service-failed", ...lines));
}

/** Looks at the services once more, since one may have died while the others were starting. */
async function confirm(workspace: Workspace, names: string[], { note }: Notifier): Promise<ServiceSummary[]> {
  const warnings = await Promise.all(names.map((name) => undeclaredPortWarnings(workspace, name)));
  for (const warning of warnings.flat()) note("WARN", warning);
  const services = await Promise.all(names.toSorted().map((name) => summaryOf(workspace, name)));
  const lost = services.filter(({ status }) => status !== "up" && status !== "external");
  if (lost.length === 0) return services;
  const lines = lost.flatMap(
    ({ name, status }) => lastFailure(workspace, name)?.lines ?? `service "${name}" was ready, but is now ${status}`,
  );
  throw codedError("service-failed", ...lines);
}

/**
 * Brings the named services up, or all of them, and returns once they are ready. One that is out of date or unhealthy is
 * restarted. They stay up after this process has ended, unless the call is made inside a run.
 */
export async function bringUp(loader: ProjectLoader, named: string[], controls: RunningControls): Promise<UpOutcome> {
  // Check the names first, so that a mistyped one takes no lease.
  for (const name of named) checkServiceName(await loader.assets(), name);
  await setUpIfDue(loader, controls);
  if (controls.stop.signal !== undefined) return { kind: "stopped" };
  const workspace = await loader.openWorkspace();
  const { context, project } = workspace;
  const names = servicesMeant(workspace, named, controls);
  await recoverCrashed(context);
  return inTurn(workspace, controls, async () => {
    // Watch from before the first build, so that a save during it is not missed. The watcher starts beside the services.
    const watching = beginWatching(loader, workspace, names, controls);
    watching.catch(() => undefined);
    try {
      const error = await start(workspace, names, controls);
      if (error !== undefined) return { kind: "run-failed", error };
      await watching;
      if (controls.stop.signal !== undefined) return { kind: "stopped" };
      const services = await confirm(workspace, names, controls);
      if (project.parent !== undefined)
        controls.note("INFO", "`up` was called inside a run, so what it started stops when that run ends");
      else if (names.length > 0) warnOfEndingSandbox("its services", controls);
      const { checkout: path, env, slot, publicAddress } = context;
      return { kind: "up", result: { name: publicAddress?.name ?? null, path, env, slot, services } };
    } finally {
      (await watching.catch(() => undefined))?.();
    }
  });
}
