import { closeRoot } from "../ephemeral/roots.js";
import { makeRoot } from "../ephemeral/make-root.js";
import type { OperationControls } from "../observer.js";
import { enterNetwork } from "../services/addresses/enter.js";
import { Session, sessionRequest } from "../sessions/session.js";
import type { LiveEntry } from "../state/live.js";
import { hasOwnAddresses, type Workspace } from "../workspace/workspace.js";
import { recoverCrashed } from "./recovery.js";
import { openBorrowedSession, stopSessionWork, type Job } from "./run.js";

/**
 * Keeps a slot's services, its network and any fresh data over several runs of a job. A job that works in a copy gets no
 * holder, since each of its runs needs a new copy.
 */
export async function withServiceHolder(
  outer: Workspace,
  job: Job,
  controls: OperationControls,
  work: (workspace: Workspace, holder: LiveEntry | undefined) => Promise<void>,
): Promise<void> {
  if (job.ephemeral) return work(outer, undefined);
  await recoverCrashed(outer.context);
  const label = `${job.target.id} --watch`;
  const borrows = job.freshData && outer.context.ephemeralRoot === null;
  const session = borrows ? await openBorrowedSession(outer, label, false) : new Session(sessionRequest(outer, label));
  const workspace = { ...outer, context: session.entry.context };
  try {
    session.begin();
    if (borrows) await makeRoot(workspace, session.entry.id, () => false);
    if (hasOwnAddresses(workspace.context))
      await enterNetwork(session, workspace, { services: [], warn: (message) => controls.note("WARN", message) });
    await work(workspace, session.entry);
  } finally {
    await stopSessionWork(workspace, session, controls, () => undefined)
      .then(() => (borrows ? closeRoot(session.entry, false) : undefined))
      .finally(() => session.end());
  }
}
