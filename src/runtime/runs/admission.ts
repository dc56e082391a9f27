import type { RunControls } from "./active-run.js";
import { PendingRun } from "./pending-run.js";
import type { Workspace } from "../workspace/workspace.js";
import { QueuePlace } from "../queue/place.js";

/**
 * Waits for a place before the run borrows its slots. If it waited in a slot, enough waiting runs would leave none for
 * the tests of the run that they wait for.
 */
export async function afterAdmission<Result>(
  workspace: Workspace,
  target: string,
  controls: RunControls,
  work: (controls: RunControls) => Promise<Result>,
): Promise<Result> {
  const pending = controls.pending?.isOpen ? controls.pending : new PendingRun();
  const place = new QueuePlace(workspace, pending.id, target);
  try {
    const ahead = place.join();
    if (ahead.length > 0) pending.announce(workspace, target);
    await pending.hearingStops(controls.stop, () =>
      place.wait(ahead, controls.observer, () => controls.stop.signal !== undefined),
    );
    return await work({ ...controls, pending, place });
  } finally {
    place.leave();
    pending.close();
  }
}
