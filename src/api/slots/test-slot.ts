import { requestedSlot } from "../../kernel/slots/slots.js";
import { codedError, failure } from "../../model/errors.js";
import { CONTEXT_VARIABLE, SLOT_VARIABLES, type SlotDescription } from "../../model/slot-description.js";
import { parseSlotVariables } from "../../runtime/workspace/slot-variables.js";
import { withTestSlot } from "../../runtime/runs/test-slot.js";
import { livePathOf } from "../../runtime/state/live.js";
import { inSlot } from "../../runtime/workspace/workspace.js";
import type { RunningControls } from "../controls.js";
import { ProjectLoader } from "../project/loader.js";
import { prepareRun } from "../runs/prepare.js";
import { disturb } from "../services/faults.js";
import { SlotService } from "../services/slot-service.js";
import { setUpIfDue } from "../setup/if-due.js";
import { descriptionOf } from "./describe.js";

const DEFAULT_PATIENCE_SEC = 300;

export interface TestSlotRequest {
  ephemeral: boolean;
  /** The services to start behind the proxy that can cut them off or delay them. */
  faults: string[];
  /** The tasks to run before the slot is handed out, and then the services to start. */
  setup: string[];
  services: string[];
  /** How long to wait while every slot is in use. */
  timeoutSec: number | undefined;
  /** Tells whether whoever asked has gone, so that there is no point in waiting. */
  isAbandoned(): boolean;
}

async function start(loader: ProjectLoader, names: string[], controls: RunningControls): Promise<void> {
  const startOne = async (name: string): Promise<void> => {
    const service = await SlotService.of(loader, name);
    if ((await service.standing("start")).kind === "left-out" || service.isExcluded) return;
    service.check(undefined);
    const record = await service.change("start", undefined, { ...controls, present: controls.presentAside });
    if (record !== undefined && record.status !== "passed")
      throw codedError(
        "service-failed",
        `service "${name}" was not started: the tasks that it starts after did not pass`,
      );
  };
  for (const result of await Promise.allSettled(names.map(startOne)))
    if (result.status === "rejected") throw result.reason;
}

/** The services of a task are started first, so that they stay up after its run. */
async function fill(loader: ProjectLoader, request: TestSlotRequest, controls: RunningControls): Promise<void> {
  for (const name of request.faults) await disturb(loader, name, { kind: "prepare" });
  for (const id of request.setup) {
    const run = await prepareRun(loader, { target: { kind: "task", id } });
    await start(loader, (await run.plan()).document.services, controls);
    if (controls.stop.signal !== undefined) return;
    const { status } = await run.start({ ...controls, present: controls.presentAside });
    if (status !== "passed") throw failure(`the slot was not opened, because its set-up task ${id} did not pass`);
  }
  await start(loader, request.services, controls);
}

/** Borrows a slot with fresh data for as long as `use` lasts, and then removes everything of it. */
export async function holdTestSlot(
  loader: ProjectLoader,
  wanted: TestSlotRequest,
  controls: RunningControls,
  use: (description: SlotDescription) => Promise<void>,
): Promise<void> {
  const { ephemeral, timeoutSec = DEFAULT_PATIENCE_SEC, isAbandoned } = wanted;
  const { [SLOT_VARIABLES]: text, ...callerVariables } = loader.caller.env;
  const variables = text ? parseSlotVariables(text, SLOT_VARIABLES) : undefined;
  await setUpIfDue(loader, controls, { sparesData: true });
  const project = await loader.openProject();
  await loader.openCheckout();
  // The slot is borrowed, so no lease is needed.
  const unleased = await loader.openWorkspace({ readOnly: true, keepsPasswords: true });
  // PROJECT_ENV chooses the environment, even inside a run.
  const { env } = requestedSlot(project.assets.model, unleased.settings);
  const outer = inSlot(unleased, { env, slot: unleased.context.slot });
  const copy = ephemeral || project.isReadOnly;
  const request = { ...controls, copy, variables, patienceMs: timeoutSec * 1000, isAbandoned };
  await withTestSlot(outer, request, async (workspace, { entry }) => {
    const inside = { ...callerVariables, [CONTEXT_VARIABLE]: livePathOf(entry), NIX_ENV: String(entry.context.slot) };
    await fill(new ProjectLoader({ ...loader.caller, env: inside }), wanted, controls).catch((error: unknown) => {
      if (controls.stop.signal === undefined) throw error;
    });
    if (controls.stop.signal === undefined) await use(await descriptionOf(workspace, entry));
  });
}
