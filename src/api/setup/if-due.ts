import { copySourceOf } from "../../runtime/setup/copy-source.js";
import type { RunningControls } from "../controls.js";
import type { ProjectLoader } from "../project/loader.js";
import type { SetupScope } from "./scope.js";

/** Whether a command has to ask if `setup` is due. For most projects the answer is no, and no more code is loaded. */
export async function mayNeedSetup(loader: ProjectLoader): Promise<boolean> {
  const { assets, checkout, parent, isReadOnly } = await loader.openPlacedProject();
  if (parent !== undefined || isReadOnly || loader.caller.env.NIXFIED_SETUP === "0") return false;
  const { copy, tasks, cloneData } = assets.model.setup;
  return tasks.length > 0 || cloneData || copySourceOf(checkout, copy) !== undefined;
}

/**
 * Does what is due of `setup`. Call it before opening the workspace, so that a copied `.env` is read. It throws if a step
 * fails, and returns early if it is asked to stop.
 */
export async function setUpIfDue(
  loader: ProjectLoader,
  controls: RunningControls,
  scope: SetupScope = {},
): Promise<void> {
  if (await mayNeedSetup(loader)) await (await import("./set-up.js")).setUpFirst(loader, controls, scope);
}
