import { join } from "node:path";
import { isOutOfReach } from "../../host/processes/liveness.js";
import { processInfo } from "../../host/processes/process-table.js";
import { sleep } from "../../host/wait.js";
import { slotPorts } from "../../kernel/slots/slots.js";
import type { Variables } from "../../kernel/variables/environment.js";
import { UserError } from "../../model/errors.js";
import { withWritableState } from "./read-only-state.js";
import { withSlotVariables } from "../workspace/slot-variables.js";
import { makeRoot } from "../ephemeral/make-root.js";
import { closeRoot, ephemeralContext, freshDataContext } from "../ephemeral/roots.js";
import type { Notifier } from "../observer.js";
import { enterNetwork } from "../services/addresses/enter.js";
import { testProcessWarning } from "../services/addresses/test-process.js";
import { Session, sessionRequest } from "../sessions/session.js";
import { slotToBorrow } from "../slots/borrow.js";
import { withSlotLocks } from "../slots/occupancy.js";
import { allEntries } from "../state/live.js";
import type { SlotContext } from "../state/paths.js";
import type { StopControl } from "../stop-control.js";
import { hasOwnAddresses, type Workspace, type ModelInSlot } from "../workspace/workspace.js";
import { recoverCrashed } from "./recovery.js";
import { stopSessionWork } from "./run.js";
import { stopRun } from "./stop-runs.js";

const RETRY_MS = 200;

export interface TestSlotRequest extends Notifier {
  /** Work in a copy of the project, and not in its own files. */
  copy: boolean;
  variables: Variables | undefined;
  /** How long to wait while every slot is in use. */
  patienceMs: number;
  /** Tells whether the test runner has gone, so that there is no point in waiting. */
  isAbandoned(): boolean;
  stop: StopControl;
}

function borrow(workspace: Workspace, { copy, variables }: TestSlotRequest): Session {
  const facts = { ...sessionRequest(workspace, "open-slot"), openedBy: processInfo(process.ppid) };
  return withSlotLocks(workspace.context, () => {
    // Avoid the slot that NIX_ENV names while another is free, because the user may want it for `dev`.
    const slot = slotToBorrow({ ...workspace, isUnleased: true });
    const { model } = workspace.assets;
    const fresh = (copy ? ephemeralContext : freshDataContext)(
      { ...workspace.context, slot },
      facts.id,
      model.ephemeral,
    );
    const context: SlotContext = {
      ...fresh,
      isTestSlot: true,
      slotVariables: variables ? { ...fresh.slotVariables, ...variables } : fresh.slotVariables,
      // Each test slot has its own registry, so that "the latest run" never means one of another test worker.
      registryDir: join(fresh.ephemeralRoot as string, "registry"),
    };
    const retention = { ...model.ephemeral, keepFailures: false };
    const ports = Object.values(slotPorts(model, context));
    return new Session({ ...facts, context, ports, isBorrowed: true, retention });
  });
}

/** Waits for a free slot, since a suite may have more workers than slots. Returns undefined if it is stopped first. */
async function borrowPatiently(workspace: Workspace, request: TestSlotRequest): Promise<Session | undefined> {
  const deadline = Date.now() + request.patienceMs;
  for (let isFirst = true; request.stop.signal === undefined; isFirst = false) {
    await recoverCrashed(workspace.context);
    try {
      return borrow(workspace, request);
    } catch (error) {
      if (!(error instanceof UserError) || Date.now() >= deadline || request.isAbandoned()) throw error;
    }
    if (isFirst) request.note("INFO", "every slot is in use; waiting for one");
    await sleep(RETRY_MS);
  }
  return undefined;
}

async function giveBack(workspace: ModelInSlot, session: Session, { stop }: TestSlotRequest): Promise<void> {
  const { id, context } = session.entry;
  // The test suite started these runs, so they do not have this session's owner tag and must be stopped separately.
  const runs = allEntries(context).filter(({ kind, ancestors }) => kind === "run" && ancestors[0] === id);
  // One in a sandbox of its own cannot be signalled.
  const reachable = runs.filter(({ process }) => !isOutOfReach(process));
  await Promise.all(reachable.map((run) => stopRun(run, workspace.assets.model.runs.stopGraceSec * 1000)));
  await stopSessionWork(workspace, session, { stop }, () => undefined);
  await closeRoot(session.entry, false);
}

/** Borrows a slot with fresh data, runs `work` in it, and then removes everything of it. */
export async function withTestSlot(
  given: Workspace,
  request: TestSlotRequest,
  work: (workspace: Workspace, session: Session) => Promise<void>,
): Promise<void> {
  const outer = await withWritableState(given, request);
  const session = await borrowPatiently(outer, request);
  if (session === undefined) return;
  const { context } = session.entry;
  const workspace = { ...outer, context, assets: withSlotVariables(outer.assets, request.variables) };
  try {
    session.begin();
    for (const warning of await makeRoot(workspace, session.entry.id, () => request.stop.signal !== undefined))
      request.note("WARN", warning);
    const warning = testProcessWarning(workspace);
    if (warning !== undefined) request.note("WARN", warning);
    if (hasOwnAddresses(workspace.context))
      await enterNetwork(session, workspace, { services: [], warn: (message) => request.note("WARN", message) });
    if (request.stop.signal === undefined) await work(workspace, session);
  } finally {
    await giveBack(workspace, session, request).finally(() => session.end());
  }
}
