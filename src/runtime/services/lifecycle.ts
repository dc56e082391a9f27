import { withLock } from "../../host/lock.js";
import { ownIdentity } from "../../host/process-table.js";
import { withDependents, withNeeds } from "../../kernel/exclusion.js";
import { refuseDisabled } from "../../kernel/plan.js";
import { preconditionError } from "../../model/errors.js";
import { dependencyOrder } from "../../model/order.js";
import { newId } from "../live.js";
import type { Notifier } from "../observer.js";
import { serviceDirOf } from "../place.js";
import { recoverCrashed } from "../recovery.js";
import type { StopControl } from "../stop-control.js";
import type { Workspace } from "../workspace.js";
import { restoreLinks } from "./binaries.js";
import { currentSelection } from "./checks.js";
import { wipeData } from "./data.js";
import { lossOf, ServiceHolds } from "./holds.js";
import { select, type Selection } from "./instance.js";
import { askKeeper, Link } from "./link.js";
import { checkCanStart } from "./preflight.js";
import { isLeaving, keeperFile } from "./protocol.js";
import { specFor } from "./spec.js";
import { releaseServices, stopService } from "./stopping.js";

export interface Operator extends Notifier {
  stop: StopControl;
}

/** The runs that this call is made inside of. */
function enclosingRuns({ project: { parent } }: Workspace): string[] {
  return parent === undefined ? [] : [parent.id, ...parent.ancestors];
}

/** Holds services for the length of some work. What nobody else holds by then stops again. */
async function holding(
  workspace: Workspace,
  operator: Operator,
  work: (holds: ServiceHolds) => Promise<void>,
): Promise<void> {
  const owner = { id: newId(), process: ownIdentity(), isNoRun: true };
  const holds = new ServiceHolds(workspace, owner, operator, () => undefined);
  const stopped = new Promise<void>((resolve) => operator.stop.onRequest(resolve));
  try {
    await Promise.race([work(holds), stopped]);
  } finally {
    await holds.close();
    await releaseServices(workspace.place, owner.id, operator.stop);
  }
}

function withItsNeeds(workspace: Workspace, name: string): string[] {
  const names = withNeeds(workspace.assets.model.services, [name]);
  refuseDisabled(workspace.assets, names);
  return names;
}

/** Returns when it is ready. It stays up until it is stopped; if a task started it, until that task's run ends. */
export async function startService(
  workspace: Workspace,
  name: string,
  sourceKey: string | undefined,
  operator: Operator,
): Promise<void> {
  const { parent } = workspace.project;
  await recoverCrashed(workspace.place);
  const warning = await checkCanStart(workspace, withItsNeeds(workspace, name), sourceKey);
  if (warning !== undefined) operator.note("WARN", warning);
  await holding(workspace, operator, async (holds) => {
    await holds.acquire(name, sourceKey);
    const holder = parent && { id: parent.id, kind: parent.kind, process: parent.process };
    await askKeeper(serviceDirOf(workspace.place, name), holder === undefined ? { op: "pin" } : { op: "hold", holder });
  });
}

/** Stops the services that need it, then the service itself. */
export async function stopWithDependents(workspace: Workspace, name: string, notifier: Notifier): Promise<void> {
  const { place, assets } = workspace;
  const { services } = assets.model;
  await recoverCrashed(place);
  const affected = withDependents(services, [name]).map((other) => ({
    name: other,
    needs: services[other]?.needs ?? [],
  }));
  const wasUp = (await askKeeper(serviceDirOf(place, name), { op: "status" })) !== undefined;
  for (const { name: other } of dependencyOrder(affected).reverse()) {
    if (other !== name && (!wasUp || place.excluded.includes(other))) continue;
    const isStopped = await stopService(serviceDirOf(place, other), enclosingRuns(workspace));
    if (isStopped || other === name)
      notifier.note("OK", `service ${other} ${isStopped || wasUp ? "is stopped" : "was not running"}`);
  }
}

/** Restarts under the same keeper, so that whoever holds the service goes on holding it. False if it is not up. */
async function restartInPlace(
  workspace: Workspace,
  selection: Selection,
  wipe: boolean,
  operator: Operator,
): Promise<boolean> {
  const link = await Link.to(serviceDirOf(workspace.place, selection.name));
  try {
    const before = await link?.ask({ op: "status" });
    if (link === undefined || before === undefined || isLeaving(before)) return false;
    const spec = specFor(workspace, selection, true);
    restoreLinks(selection, workspace.place);
    await holding(workspace, operator, async (holds) => {
      await Promise.all(
        withItsNeeds(workspace, selection.name)
          .slice(1)
          .map((need) => holds.acquire(need)),
      );
      await link.ask({ op: "restart", spec, wipe });
      const after = await link.when(({ phase }) => phase !== "starting");
      if (after?.phase !== "ready") throw lossOf(selection.name, after);
      operator.note("OK", `service ${selection.name} is ready again`);
    });
    return true;
  } finally {
    link?.close();
  }
}

export async function restartService(workspace: Workspace, selection: Selection, operator: Operator): Promise<void> {
  const folder = serviceDirOf(workspace.place, selection.name);
  const state = await askKeeper(folder, { op: "status" });
  // An earlier release's keeper knows neither network modes nor logins, so it has to make way.
  if (state !== undefined && state.network === undefined) await stopService(folder, enclosingRuns(workspace));
  if (await restartInPlace(workspace, selection, false, operator)) return;
  await startService(workspace, selection.name, selection.sourceKey, operator);
}

/** Deletes the data. A service that was up comes back, empty. */
export async function resetService(workspace: Workspace, name: string, operator: Operator): Promise<void> {
  await recoverCrashed(workspace.place);
  const { state, ...selection } = await currentSelection(workspace, name);
  const users = (state?.holders ?? []).filter(
    ({ id, kind }) => kind === "run" && !enclosingRuns(workspace).includes(id),
  );
  if (users.length > 0) {
    throw preconditionError(
      `service "${name}" is in use by run ${users.map(({ id }) => id).join(", ")}. Wait, or stop it with stop-run.`,
    );
  }
  if (!(await restartInPlace(workspace, selection, true, operator))) {
    const folder = serviceDirOf(workspace.place, name);
    await stopService(folder, []);
    // Under the keeper's lock, so that no start meets half-deleted data.
    await withLock(keeperFile(folder, "lock"), () => wipeData(specFor(workspace, select(workspace, name), false)));
  }
  operator.note("OK", `the data of service ${name} is deleted`);
}
