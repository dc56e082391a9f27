import { existsSync } from "node:fs";
import { oldBashWarnings } from "../../host/bash.js";
import { listListeners } from "../../host/network/listeners.js";
import { preconditionError } from "../../model/errors.js";
import type { OperationControls } from "../observer.js";
import { refuseIfListeningIsForbidden } from "../sandbox.js";
import { refuseBorrowedSlot } from "../slots/occupancy.js";
import { clearTripwires } from "../slots/tripwires.js";
import { serviceDirOf, type SlotContext } from "../state/paths.js";
import { hasOwnAddresses, type Workspace } from "../workspace/workspace.js";
import { checkUsualPorts, freeUsualPorts } from "./addresses/check-usual-ports.js";
import { socketFileWarning } from "./spec/socket-files.js";
import { listenersOn, takenPortError } from "./addresses/strangers.js";
import { askKeeper } from "./client/connection.js";
import { isLeaving, type KeeperState } from "./client/protocol.js";
import { refuseUnusable } from "./client/reach.js";
import { declaredPassword } from "./data/login.js";
import { portsOf, select, type Selection } from "./selection.js";
import { sourceFolders } from "./sources/binaries.js";
import { downloadConda } from "./sources/conda-download.js";
import { needsDownload } from "./sources/conda-home.js";
import { versionWarning } from "./sources/version-warning.js";
import { instanceOf } from "./spec/instance.js";

async function checkEngine(selection: Selection, context: SlotContext): Promise<void> {
  const { engineAddress } = await import("./sources/container-engine.js");
  await engineAddress(selection, context);
}

/**
 * Refuses to use a command service that runs in `shared` mode. It would dial whatever is on a usual port, and so could
 * reach the user's own data for this run.
 */
function refuseSharedService(context: SlotContext, { name, service }: Selection, state: KeeperState): void {
  const isShared = (state.network?.mode ?? "shared") === "shared";
  if (!isShared || !hasOwnAddresses(context) || service.command === null || isLeaving(state)) return;
  throw preconditionError(
    `service "${name}" was started in the shared network mode, where usual ports do not lead to the slot. Run: \`NIXFIED_NETWORK=${context.network} nixfied svc ${name} restart\``,
  );
}

async function checkOne(workspace: Workspace, selection: Selection, listening: number[]): Promise<void> {
  const { context } = workspace;
  const folder = serviceDirOf(context, selection.name);
  if (selection.kind === "external") return void instanceOf(workspace, selection);
  refuseBorrowedSlot(context);
  const hasKeeper = async (): Promise<boolean> =>
    existsSync(folder) && (await askKeeper(folder, { op: "status" })) !== undefined;
  const running = existsSync(folder) ? await askKeeper(folder, { op: "status" }) : undefined;
  if (running !== undefined) {
    refuseUnusable(workspace, selection.name, running);
    return refuseSharedService(context, selection, running);
  }
  declaredPassword(workspace, selection.name);
  if (selection.kind === "image") await checkEngine(selection, context);
  // An earlier unit may be what builds a package that lies in the project.
  if (selection.kind !== "package" || selection.source.package?.startsWith("/")) sourceFolders(selection, context);
  const ports = Object.values(portsOf(workspace, selection));
  if (!ports.some((port) => listening.includes(port))) return;
  // Look again, because this slot's own instance may have started or stopped since the first listing.
  const [stranger] = listenersOn(ports);
  if (
    stranger !== undefined &&
    !(await hasKeeper()) &&
    listenersOn(ports).some(({ inode }) => inode === stranger.inode)
  ) {
    throw takenPortError(context, selection.name, stranger);
  }
}

/** Downloads the conda sources that are not on this machine yet. It ends early if the user asks to stop. */
export async function downloadSources(
  workspace: Workspace,
  selections: Selection[],
  controls: OperationControls,
): Promise<void> {
  for (const selection of selections) {
    if (controls.stop.signal === undefined && needsDownload(selection, workspace.context))
      await downloadConda(workspace, selection, controls);
  }
}

/**
 * Checks that the services can start, and returns warnings. Exits 3 for a missing program, URL or password, a busy slot
 * or a taken port.
 */
export async function checkCanStart(
  workspace: Workspace,
  names: string[],
  controls: OperationControls,
  sourceOfFirst?: string,
): Promise<string[]> {
  await clearTripwires(workspace);
  await freeUsualPorts(workspace, names);
  const selections = names.map((name, index) => select(workspace, name, index === 0 ? sourceOfFirst : undefined));
  // A call inside a run has passed this already, and in a cell the attempt would be observed.
  const isOutermost = workspace.project.parent === undefined && workspace.context.cell === undefined;
  if (isOutermost && selections.some(({ kind }) => kind !== "external")) await refuseIfListeningIsForbidden();
  await downloadSources(workspace, selections, controls);
  if (controls.stop.signal !== undefined) return [];
  const listeners = listListeners();
  const listening = listeners.map(({ port }) => port);
  for (const selection of selections) await checkOne(workspace, selection, listening);
  return [
    ...oldBashWarnings(),
    ...selections.flatMap((selection) => versionWarning(selection, workspace.context) ?? []),
    ...[checkUsualPorts(workspace, names, listeners) ?? socketFileWarning(workspace, names) ?? []].flat(),
  ];
}
