import { existsSync } from "node:fs";
import { listListeners } from "../../host/listeners.js";
import { preconditionError } from "../../model/errors.js";
import { checkUsualPorts } from "../network/check-usual-ports.js";
import { serviceDirOf, type Place } from "../place.js";
import { clearTripwires } from "../slots/give-way.js";
import { refuseBorrowedSlot } from "../slots/occupancy.js";
import { hasOwnAddresses, type Workspace } from "../workspace.js";
import { sourceFolders } from "./binaries.js";
import { instanceOf, portsOf, select, type Selection } from "./instance.js";
import { askKeeper } from "./link.js";
import { declaredPassword } from "./login.js";
import { listenersOn, takenPortError } from "./ports.js";
import { isLeaving, type KeeperState } from "./protocol.js";

async function checkEngine(selection: Selection, place: Place): Promise<void> {
  const { engineAddress, requireEngine } = await import("./container-engine.js");
  await requireEngine(engineAddress(selection, place));
}

/** A command that runs on the machine's own network dials whatever is on a usual port, on this run's behalf too. */
function refuseSharedService(place: Place, { name, service }: Selection, state: KeeperState): void {
  const isShared = (state.network?.mode ?? "shared") === "shared";
  if (!isShared || !hasOwnAddresses(place) || service.command === null || isLeaving(state)) return;
  throw preconditionError(
    `service "${name}" was started in the shared network mode, where usual ports do not lead to the slot. Run: NIXFIED_NETWORK=${place.network} nixfied svc ${name} restart`,
  );
}

async function checkOne(workspace: Workspace, selection: Selection, listening: number[]): Promise<void> {
  const { place } = workspace;
  const folder = serviceDirOf(place, selection.name);
  if (selection.kind === "external") return void instanceOf(workspace, selection);
  refuseBorrowedSlot(place);
  const hasKeeper = async (): Promise<boolean> =>
    existsSync(folder) && (await askKeeper(folder, { op: "status" })) !== undefined;
  const running = existsSync(folder) ? await askKeeper(folder, { op: "status" }) : undefined;
  if (running !== undefined) return refuseSharedService(place, selection, running);
  declaredPassword(workspace, selection.name);
  if (selection.kind === "image") await checkEngine(selection, place);
  // An earlier unit may be what builds a package that lies in the project.
  if (selection.kind !== "package" || selection.source.package?.startsWith("/")) sourceFolders(selection, place);
  const ports = Object.values(portsOf(workspace, selection));
  if (!ports.some((port) => listening.includes(port))) return;
  // Looked at again: our own instance may have come or gone since.
  const [stranger] = listenersOn(ports);
  if (
    stranger !== undefined &&
    !(await hasKeeper()) &&
    listenersOn(ports).some(({ inode }) => inode === stranger.inode)
  ) {
    throw takenPortError(place, selection.name, stranger);
  }
}

/** Exits 3 for a missing program, URL or password, a busy slot or a taken port, before anything is started. May return a warning. */
export async function checkCanStart(
  workspace: Workspace,
  names: string[],
  sourceOfFirst?: string,
): Promise<string | undefined> {
  await clearTripwires(workspace);
  const selections = names.map((name, index) => select(workspace, name, index === 0 ? sourceOfFirst : undefined));
  const listeners = listListeners();
  const listening = listeners.map(({ port }) => port);
  for (const selection of selections) await checkOne(workspace, selection, listening);
  return checkUsualPorts(workspace, names, listeners);
}
