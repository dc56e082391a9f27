import { existsSync } from "node:fs";
import { join } from "node:path";
import { namesIn } from "../../host/files.js";
import { slotWithData } from "../../runtime/checkout/slot-with-data.js";
import { cloneData } from "../../runtime/operations/snapshots.js";
import { currentSelection } from "../../runtime/services/checks.js";
import { unfinishedFileOf } from "../../runtime/services/data/replace.js";
import { hasContainer } from "../../runtime/services/files.js";
import { cloneRecordOf, readRecord, writeRecord } from "../../runtime/setup/records.js";
import { serviceDirOf } from "../../runtime/state/paths.js";
import { activeServices, type ModelInSlot, type Workspace } from "../../runtime/workspace/workspace.js";
import type { OperationControls } from "../controls.js";
import type { Caller } from "../project/loader.js";

function hasData({ context }: ModelInSlot, service: string): boolean {
  const folder = serviceDirOf(context, service);
  return namesIn(join(folder, "data")).length > 0 || hasContainer(folder);
}

/**
 * Lists the services whose data is still to be settled: those that have their own by now, and those that can get the main
 * checkout's. A service is settled once, so that it stays empty after a `reset`.
 */
export async function unsettledServices(
  caller: Caller,
  workspace: Workspace,
  main: string,
): Promise<{ name: string; source?: Workspace }[]> {
  const found: { name: string; source?: Workspace }[] = [];
  for (const name of activeServices(workspace)) {
    const { preset = null } = workspace.assets.model.services[name] ?? {};
    // A preset such as nginx has only its working files there.
    const isWithoutData = preset !== null && !workspace.assets.serviceCatalog.services[name]?.ops.clone;
    if (isWithoutData || readRecord(cloneRecordOf(workspace.context, name)) !== undefined) continue;
    const { kind, state } = await currentSelection(workspace, name);
    if (hasData(workspace, name) || state !== undefined) found.push({ name });
    else if (kind !== "external") {
      const { source } = await slotWithData(caller, workspace, name, main);
      const isUnfinished = existsSync(unfinishedFileOf(serviceDirOf(source.context, name)));
      if (hasData(source, name) && !isUnfinished) found.push({ name, source });
    }
  }
  return found;
}

/** Gives each service that has no data a copy of the main checkout's, and returns those services. */
export async function cloneMissingData(
  caller: Caller,
  workspace: Workspace,
  main: string,
  controls: OperationControls,
): Promise<string[]> {
  const cloned: string[] = [];
  for (const { name, source } of await unsettledServices(caller, workspace, main)) {
    if (source !== undefined && controls.stop.signal === undefined) {
      const kinds = await Promise.all([workspace, source].map(async (one) => (await currentSelection(one, name)).kind));
      if (kinds.includes("image") || hasContainer(serviceDirOf(source.context, name)))
        controls.note("WARN", `service ${name} starts empty, because the data of a container cannot be copied`);
      else {
        if (!caller.isDry) await cloneData(workspace, source, name, controls);
        cloned.push(name);
      }
    }
    if (!caller.isDry && controls.stop.signal === undefined)
      writeRecord(cloneRecordOf(workspace.context, name), undefined, {});
  }
  return cloned;
}
