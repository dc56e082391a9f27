import { describeArgv } from "../../host/observing/actions.js";
import { ownedProcesses, stopProcesses } from "../../host/processes/ownership.js";
import { argvOf, isRunningHere } from "../../host/processes/process-table.js";
import { until } from "../../host/wait.js";
import type { CellObservation } from "../../kernel/isolation/observations.js";
import type { ActiveRun } from "../runs/active-run.js";
import type { Session } from "../sessions/session.js";

/** How long to wait for processes that exit shortly after their parent, such as a compiler's background service. */
const LINGER_MS = 1000;

/** The processes that outlast a run's units. */
export async function leftoversOf({
  session,
  stop,
  unitOfTag,
  plan,
}: ActiveRun): Promise<CellObservation["leftovers"]> {
  const found = ownedProcesses(session.owner);
  if (found.length === 0) return [];
  await until(() => stop.signal !== undefined || !found.some(isRunningHere), LINGER_MS);
  return ownedProcesses(session.owner).map(({ pid, name, ownerTag }) => {
    const unit = unitOfTag.get(ownerTag ?? "");
    return {
      actor: unit === undefined ? "a unit" : `unit "${unit}"`,
      program: describeArgv([...argvOf(pid), name]),
      pid,
      taskId: plan.units.find(({ name: planned }) => planned === unit)?.taskId,
    };
  });
}

/**
 * Stops the processes that `leavesDaemons` allowed to stay. They are not a violation, but their copy of the project is
 * gone.
 */
export async function stopDaemons(session: Session, { stop, workspace }: ActiveRun): Promise<void> {
  if (session.entry.spared.length === 0) return;
  const isOverdue = stop.graceOf(workspace.assets.model.runs.stopGraceSec * 1000);
  await stopProcesses({ ...session.owner, spared: [] }, { signal: "SIGTERM", isOverdue });
}
