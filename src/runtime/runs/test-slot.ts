import { join } from "node:path";
import { withLockSync } from "../../host/lock.js";
import { processInfo } from "../../host/process-table.js";
import { sleep } from "../../host/wait.js";
import { UserError } from "../../model/errors.js";
import { makeRoot } from "../ephemeral/make-root.js";
import { closeRoot, ephemeralContext, freshDataContext } from "../ephemeral/roots.js";
import type { Notifier } from "../observer.js";
import { checkUsualPorts } from "../services/addresses/check-usual-ports.js";
import { enterNetwork } from "../services/addresses/enter.js";
import { Session, sessionRequest } from "../sessions/session.js";
import { slotToBorrow } from "../slots/borrow.js";
import { allEntries } from "../state/live.js";
import { projectLockOf, type SlotContext } from "../state/paths.js";
import type { StopControl } from "../stop-control.js";
import { activeServices, hasOwnAddresses, type Workspace } from "../workspace/workspace.js";
import { recoverCrashed } from "./recovery.js";
import { stopSessionWork } from "./run.js";
import { stopRun } from "./stop-runs.js";

const RETRY_MS = 200;

export interface TestSlotRequest extends Notifier {
  /** Work in a copy of the project, and not in its own files. */
  copy: boolean;
  /** How long to wait while every slot is in use. */
  patienceMs: number;
  /** Whether whoever asked has gone, so that waiting is pointless. */
  isAbandoned(): boolean;
  stop: StopControl;
}

function borrow(workspace: Workspace, copy: boolean): Session {
  const facts = { ...sessionRequest(workspace, "open-slot"), openedBy: processInfo(process.ppid) };
  return withLockSync(projectLockOf(workspace.context), () => {
    // Never the slot that NIX_ENV names while another is free: its owner may want it for `dev`.
    const slot = slotToBorrow({ ...workspace, isUnleased: true });
    const fresh = (copy ? ephemeralContext : freshDataContext)({ ...workspace.context, slot }, facts.id);
    const context: SlotContext = {
      ...fresh,
      // Its own, so that the newest run is never that of a suite's other worker.
      registryDir: join(fresh.ephemeralRoot as string, "registry"),
    };
    return new Session({ ...facts, context, retention: { ...workspace.assets.model.ephemeral, keepFailures: false } });
  });
}

/** A suite may have more workers than the project has slots. Undefined after a stop. */
async function borrowPatiently(workspace: Workspace, request: TestSlotRequest): Promise<Session | undefined> {
  const deadline = Date.now() + request.patienceMs;
  for (let isFirst = true; request.stop.signal === undefined; isFirst = false) {
    await recoverCrashed(workspace.context);
    try {
      return borrow(workspace, request.copy);
    } catch (error) {
      if (!(error instanceof UserError) || Date.now() >= deadline || request.isAbandoned()) throw error;
    }
    if (isFirst) request.note("INFO", "every slot is in use; waiting for one");
    await sleep(RETRY_MS);
  }
  return undefined;
}

async function giveBack(workspace: Workspace, session: Session, { stop }: TestSlotRequest): Promise<void> {
  const { id, context, retention } = session.entry;
  // They are the suite's children and not ours, so no mark of this session finds them.
  const runs = allEntries(context).filter(({ kind, ancestors }) => kind === "run" && ancestors[0] === id);
  await Promise.all(runs.map((run) => stopRun(run, workspace.assets.model.runs.stopGraceSec * 1000)));
  await stopSessionWork(workspace, session, { stop }, () => undefined);
  if (retention !== null) closeRoot(context, retention, false);
}

/** Has a slot with fresh data to itself for the length of some work, and leaves nothing of it. */
export async function withTestSlot(
  outer: Workspace,
  request: TestSlotRequest,
  work: (workspace: Workspace, session: Session) => Promise<void>,
): Promise<void> {
  const session = await borrowPatiently(outer, request);
  if (session === undefined) return;
  const workspace = { ...outer, context: session.entry.context };
  try {
    session.begin();
    await makeRoot(workspace, session.entry.id, () => request.stop.signal !== undefined);
    // The runner's own code may dial any service. Under `routed`, a start that a stranger is in the way of says more.
    const warning = await checkUsualPorts(
      workspace,
      hasOwnAddresses(workspace.context) ? [] : activeServices(workspace),
    );
    if (warning !== undefined) request.note("WARN", warning);
    if (hasOwnAddresses(workspace.context))
      await enterNetwork(session, workspace, { services: [], warn: (message) => request.note("WARN", message) });
    if (request.stop.signal === undefined) await work(workspace, session);
  } finally {
    await giveBack(workspace, session, request).finally(() => session.end());
  }
}
