import { existsSync } from "node:fs";
import { bash, oldBashWarnings } from "../../host/bash.js";
import { isProgram } from "../../host/programs.js";
import type { Plan } from "../../kernel/runs/plan.js";
import { codedError, preconditionError } from "../../model/errors.js";
import type { OperationControls } from "../observer.js";
import { checkUsualPorts, freeUsualPorts } from "../services/addresses/check-usual-ports.js";
import { checkCanStart } from "../services/preflight.js";
import { inProject } from "../workspace/variables.js";
import type { Workspace, ModelInSlot } from "../workspace/workspace.js";

/** Lists missing runtime inputs. One inside the project is skipped if another task of the run might build it. */
function missingInputs({ assets, context }: ModelInSlot, plan: Plan): string[] {
  const taskIds = new Set(plan.units.flatMap((unit) => (unit.skip === null ? [unit.taskId] : [])));
  return [...taskIds].flatMap((id) =>
    (assets.model.tasks[id]?.runtimeInputs ?? [])
      .filter((input) => (input.startsWith("/") || taskIds.size === 1) && !existsSync(inProject(context, input)))
      .map(
        (input) =>
          `${id}: its runtime input ${inProject(context, input)} does not exist. Install it, or correct runtimeInputs.`,
      ),
  );
}

/**
 * Checks what the run needs before anything starts. `dialled` are the services that its commands may connect to.
 * Returns warnings.
 */
export async function checkPreconditions(
  workspace: Workspace,
  plan: Plan,
  dialled: string[],
  controls: OperationControls,
): Promise<string[]> {
  if (!isProgram(bash()))
    throw codedError("program-missing", "bash is not installed, and tasks run in it. Install it, or put it on PATH.");
  const missing = [
    ...workspace.assets.model.packages
      .filter((folder) => folder.startsWith("/") && !existsSync(folder))
      .map((folder) => `packages: ${folder} does not exist. Install it, or correct the path.`),
    ...missingInputs(workspace, plan),
  ];
  if (missing.length > 0) throw preconditionError(...missing);
  if (plan.services.length > 0) return checkCanStart(workspace, plan.services, controls);
  if (dialled.length === 0 && workspace.context.network !== "routed") return oldBashWarnings();
  await freeUsualPorts(workspace, dialled);
  return [oldBashWarnings(), checkUsualPorts(workspace, dialled) ?? []].flat();
}
