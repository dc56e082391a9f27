import { existsSync } from "node:fs";
import { join } from "node:path";
import { withLock } from "../../host/processes/lock.js";
import { ownIdentity } from "../../host/processes/process-table.js";
import { withDependents, withNeeds } from "../../kernel/runs/exclusion.js";
import { refuseDisabled } from "../../kernel/runs/plan.js";
import { codedError, failure } from "../../model/errors.js";
import { someOf } from "../../model/names.js";
import { dependencyOrder } from "../../model/order.js";
import { RESTORE_FAILED } from "../../presets/common/backups.js";
import type { Notifier, OperationControls } from "../observer.js";
import { recoverCrashed } from "../runs/recovery.js";
import { currentSelection } from "../services/checks.js";
import { askKeeper, KeeperConnection } from "../services/client/connection.js";
import { isLeaving } from "../services/client/protocol.js";
import { releaseServices, stopService } from "../services/client/stopping.js";
import { placesOutside } from "../services/data/links.js";
import { replaceData, wipeData } from "../services/data/replace.js";
import { keeperFile } from "../services/files.js";
import { lossOf, ServiceHolds } from "../services/holds.js";
import { checkCanStart, downloadSources } from "../services/preflight.js";
import type { Selection } from "../services/selection.js";
import { restoreLinks } from "../services/sources/binaries.js";
import { specFor } from "../services/spec/spec.js";
import { liveEntries, newId, type LiveEntry } from "../state/live.js";
import { serviceDirOf } from "../state/paths.js";
import type { Workspace, ModelInSlot } from "../workspace/workspace.js";
import { healService } from "./faults.js";

/** The runs that this call is made inside of. */
function enclosingRuns({ project: { parent } }: Workspace): string[] {
  return parent === undefined ? [] : [parent.id, ...parent.ancestors];
}

/** Runs `work` with temporary holds on services. Afterwards, those that nobody else holds stop again. */
export async function holding(
  workspace: Workspace,
  controls: OperationControls,
  work: (holds: ServiceHolds) => Promise<void>,
): Promise<void> {
  const owner = { id: newId(), process: ownIdentity(), isNoRun: true };
  const holds = new ServiceHolds(workspace, owner, controls, () => undefined);
  const stopped = new Promise<void>((resolve) => controls.stop.onRequest(resolve));
  try {
    await Promise.race([work(holds), stopped]);
  } finally {
    await holds.close();
    await releaseServices(workspace.context, owner.id, controls.stop);
  }
}

function withItsNeeds(workspace: ModelInSlot, name: string): string[] {
  const names = withNeeds(workspace.assets.model.services, [name]);
  refuseDisabled(workspace.assets, names);
  return names;
}

/** Finds the default `dev` that a service which is down belongs to. Started again, it ends with that, as the rest do. */
async function devToRejoin({ context }: ModelInSlot, name: string): Promise<LiveEntry | undefined> {
  const dev = liveEntries(context).find(
    ({ kind, label, context: its }) =>
      kind === "run" && label === "dev" && its.slotDir === context.slotDir && !its.excluded.includes(name),
  );
  return dev && (await askKeeper(serviceDirOf(context, name), { op: "status" })) === undefined ? dev : undefined;
}

/** Keeps a running service up until it is stopped or, if a run is given, until that run ends. */
export async function keepUp(workspace: Workspace, name: string, run = workspace.project.parent): Promise<void> {
  const holder = run && { id: run.id, kind: run.kind, process: run.process };
  await askKeeper(serviceDirOf(workspace.context, name), holder === undefined ? { op: "pin" } : { op: "hold", holder });
}

/**
 * Starts a service and waits until it is ready. It stays up until it is stopped or, if a task started it, until that
 * task's run ends.
 */
export async function startService(
  workspace: Workspace,
  name: string,
  sourceKey: string | undefined,
  controls: OperationControls,
): Promise<void> {
  await recoverCrashed(workspace.context);
  for (const warning of await checkCanStart(workspace, withItsNeeds(workspace, name), controls, sourceKey))
    controls.note("WARN", warning);
  if (controls.stop.signal !== undefined) return;
  const dev = await devToRejoin(workspace, name);
  const { faults = [] } = { ...(await askKeeper(serviceDirOf(workspace.context, name), { op: "status" })) };
  if (faults.some(({ kind }) => kind === "crash")) await healService(workspace, name);
  await holding(workspace, controls, async (holds) => {
    await holds.acquire(name, sourceKey);
    await keepUp(workspace, name, workspace.project.parent ?? dev);
  });
}

/** Stops the services that need this one, then the service itself. */
export async function stopWithDependents(workspace: Workspace, name: string, notifier: Notifier): Promise<void> {
  const { context, assets } = workspace;
  const { services } = assets.model;
  await recoverCrashed(context);
  const affected = withDependents(services, [name]).map((other) => ({
    name: other,
    needs: services[other]?.needs ?? [],
  }));
  const wasUp = (await askKeeper(serviceDirOf(context, name), { op: "status" })) !== undefined;
  for (const { name: other } of dependencyOrder(affected).reverse()) {
    if (other !== name && (!wasUp || context.excluded.includes(other))) continue;
    const isStopped = await stopService(serviceDirOf(context, other), enclosingRuns(workspace));
    if (isStopped || other === name)
      notifier.note("OK", `service ${other} ${isStopped || wasUp ? "is stopped" : "was not running"}`);
  }
}

/** Restarts a service under the same keeper, so that its holds stay in place. Returns false if it is not up. */
async function restartInPlace(
  workspace: Workspace,
  selection: Selection,
  { wipe = false, stagedData }: { wipe?: boolean; stagedData?: string },
  controls: OperationControls,
): Promise<boolean> {
  const connection = await KeeperConnection.to(serviceDirOf(workspace.context, selection.name));
  try {
    const before = await connection?.ask({ op: "status" });
    if (connection === undefined || before === undefined || isLeaving(before)) return false;
    const spec = { ...specFor(workspace, selection, true), stagedData };
    restoreLinks(selection, workspace.context);
    await holding(workspace, controls, async (holds) => {
      await Promise.all(
        withItsNeeds(workspace, selection.name)
          .slice(1)
          .map((need) => holds.acquire(need)),
      );
      await connection.ask({ op: "restart", spec, wipe });
      const after = await connection.when(({ phase }) => phase !== "starting");
      if (after?.phase !== "ready") throw lossOf(selection.name, after);
      controls.note("OK", `service ${selection.name} is ready again`);
    });
    return true;
  } finally {
    connection?.close();
  }
}

export async function restartService(
  workspace: Workspace,
  selection: Selection,
  controls: OperationControls,
): Promise<void> {
  await downloadSources(workspace, [selection], controls);
  if (controls.stop.signal !== undefined) return;
  const folder = serviceDirOf(workspace.context, selection.name);
  const state = await askKeeper(folder, { op: "status" });
  // An earlier release's keeper supports neither network modes nor logins, so it is replaced rather than reused.
  if (state !== undefined && state.network === undefined) await stopService(folder, enclosingRuns(workspace));
  if (await restartInPlace(workspace, selection, {}, controls)) return;
  await startService(workspace, selection.name, selection.sourceKey, controls);
}

function warnOfLeftBehind(name: string, places: string[], { note }: Notifier): void {
  if (places.length === 0) return;
  note(
    "WARN",
    `service ${name} no longer uses ${someOf(places, 3)}, where a link in its old data led. The files there are left as they were.`,
  );
}

/** Restarts a service on the data that a restore has staged. */
export async function switchToStaged(
  workspace: Workspace,
  name: string,
  stagedData: string,
  controls: OperationControls,
): Promise<void> {
  const { state, ...selection } = await currentSelection(workspace, name);
  const folder = serviceDirOf(workspace.context, name);
  const outside = placesOutside(join(folder, "data"));
  if (!state?.takesStagedData || !(await restartInPlace(workspace, selection, { stagedData }, controls))) {
    await stopService(folder, enclosingRuns(workspace));
    await withLock(keeperFile(folder, "lock"), () => replaceData(folder, stagedData));
    if (state !== undefined) await startService(workspace, name, selection.sourceKey, controls);
  }
  if (existsSync(stagedData) && controls.stop.signal === undefined)
    throw failure(RESTORE_FAILED, `another command restarted service "${name}" at the same time`);
  if (!existsSync(stagedData)) warnOfLeftBehind(name, outside, controls);
}

/** Deletes a service's data. A service that was up is restarted, empty. */
export async function resetService(workspace: Workspace, name: string, controls: OperationControls): Promise<void> {
  await recoverCrashed(workspace.context);
  const { state, ...selection } = await currentSelection(workspace, name);
  const users = (state?.holders ?? []).filter(
    ({ id, kind }) => kind === "run" && !enclosingRuns(workspace).includes(id),
  );
  if (users.length > 0) {
    throw codedError(
      "service-in-use",
      `service "${name}" is in use by run ${users.map(({ id }) => id).join(", ")}. Wait, or stop it: \`nixfied stop-run ${users[0]?.id}\``,
    );
  }
  const folder = serviceDirOf(workspace.context, name);
  const outside = placesOutside(join(folder, "data"));
  if (!(await restartInPlace(workspace, selection, { wipe: true }, controls))) {
    await stopService(folder, []);
    // Take the keeper's lock, so that the service cannot start on half-deleted data.
    await withLock(keeperFile(folder, "lock"), () => wipeData(folder));
  }
  warnOfLeftBehind(name, outside, controls);
  controls.note("OK", `the data of service ${name} is deleted`);
}
