import { existsSync } from "node:fs";
import { serviceDirOf, type Place } from "../place.js";
import { clearTripwires } from "../slots/give-way.js";
import { refuseBorrowedSlot } from "../slots/occupancy.js";
import type { Workspace } from "../workspace.js";
import { sourceFolders } from "./binaries.js";
import { instanceOf, portsOf, select, type Selection } from "./instance.js";
import { askKeeper } from "./link.js";
import { declaredPassword } from "./login.js";
import { listenersOn, takenPortError } from "./ports.js";

async function checkEngine(selection: Selection, place: Place): Promise<void> {
  const { engineAddress, requireEngine } = await import("./container-engine.js");
  await requireEngine(engineAddress(selection, place));
}

async function checkOne(workspace: Workspace, selection: Selection, listening: number[]): Promise<void> {
  const { place } = workspace;
  const folder = serviceDirOf(place, selection.name);
  if (selection.kind === "external") return void instanceOf(workspace, selection);
  refuseBorrowedSlot(place);
  const hasKeeper = async (): Promise<boolean> =>
    existsSync(folder) && (await askKeeper(folder, { op: "status" })) !== undefined;
  if (await hasKeeper()) return;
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

/** Exits 3 for a missing program, URL or password, a busy slot or a taken port, before anything is started. */
export async function checkCanStart(workspace: Workspace, names: string[], sourceOfFirst?: string): Promise<void> {
  await clearTripwires(workspace);
  const selections = names.map((name, index) => select(workspace, name, index === 0 ? sourceOfFirst : undefined));
  const allPorts = selections.flatMap((selection) => Object.values(portsOf(workspace, selection)));
  const listening = listenersOn(allPorts).map(({ port }) => port);
  for (const selection of selections) await checkOne(workspace, selection, listening);
}
