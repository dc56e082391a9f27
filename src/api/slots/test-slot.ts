import { requestedSlot } from "../../kernel/slots/slots.js";
import type { SlotDescription } from "../../model/slot-description.js";
import { withTestSlot } from "../../runtime/runs/test-slot.js";
import { inSlot } from "../../runtime/workspace/workspace.js";
import type { RunningControls } from "../controls.js";
import type { ProjectLoader } from "../project/loader.js";
import { setUpIfDue } from "../setup/if-due.js";
import { descriptionOf } from "./describe.js";

const DEFAULT_PATIENCE_SEC = 300;

export interface TestSlotRequest {
  ephemeral: boolean;
  /** How long to wait while every slot is in use. */
  timeoutSec: number | undefined;
  /** Tells whether whoever asked has gone, so that there is no point in waiting. */
  isAbandoned(): boolean;
}

/** Borrows a slot with fresh data for as long as `use` lasts, and then removes everything of it. */
export async function holdTestSlot(
  loader: ProjectLoader,
  { ephemeral, timeoutSec = DEFAULT_PATIENCE_SEC, isAbandoned }: TestSlotRequest,
  controls: RunningControls,
  use: (description: SlotDescription) => Promise<void>,
): Promise<void> {
  await setUpIfDue(loader, controls, { sparesData: true });
  const project = await loader.openProject();
  await loader.openCheckout();
  // The slot is borrowed, so no lease is needed.
  const unleased = await loader.openWorkspace({ readOnly: true, keepsPasswords: true });
  // PROJECT_ENV chooses the environment, even inside a run.
  const { env } = requestedSlot(project.assets.model, unleased.settings);
  const outer = inSlot(unleased, { env, slot: unleased.context.slot });
  const request = { ...controls, copy: ephemeral || project.isReadOnly, patienceMs: timeoutSec * 1000, isAbandoned };
  await withTestSlot(outer, request, async (workspace, { entry }) => use(await descriptionOf(workspace, entry)));
}
