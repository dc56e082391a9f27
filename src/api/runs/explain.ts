import { withNeeds } from "../../kernel/runs/exclusion.js";
import { explainSkip } from "../../kernel/runs/skip-chain.js";
import type { GraphUnit } from "../../model/assets.js";
import { readHistory } from "../../runtime/cache/history.js";
import { exportsIn } from "../../runtime/services/exports.js";
import { shellEnvironment } from "../../runtime/workspace/variables.js";
import type { ModelInSlot } from "../../runtime/workspace/workspace.js";
import type { ProjectLoader } from "../project/loader.js";

export interface LastRun {
  /** What made the task run the last time. It is null if it has not run here, and absent if it has no inputs. */
  ranBecause?: string[] | null;
}

export interface UnitExplanation extends ReturnType<typeof explainSkip>, LastRun {
  /** The disabled services that the unit requires, and that would make its run fail. */
  disabledServices: string[];
}

function lastRunOf({ assets, context }: ModelInSlot, taskId: string): LastRun {
  if (!assets.model.tasks[taskId]?.inputs.length) return {};
  return { ranBecause: readHistory(context, taskId)?.reasons ?? null };
}

export async function explainTask(loader: ProjectLoader, taskId: string): Promise<LastRun> {
  return lastRunOf(await loader.openWorkspace({ readOnly: true }), taskId);
}

/** Says whether one of a workflow's units would be skipped in the caller's slot, and why. */
export async function explainUnit(
  loader: ProjectLoader,
  units: GraphUnit[],
  unit: GraphUnit,
): Promise<UnitExplanation> {
  const workspace = await loader.openWorkspace({ readOnly: true });
  const { model } = workspace.assets;
  const variables = new Map(Object.entries(shellEnvironment(workspace, await exportsIn(workspace)).variables));
  const named = [...(loader.caller.excludeServices ?? []), ...(workspace.project.parent?.context.excluded ?? [])];
  const { reason, chain } = explainSkip({ model, units, named, variable: (name) => variables.get(name) }, unit.name);
  const required = reason === null ? withNeeds(model.services, unit.services) : [];
  const disabledServices = required.filter((service) => model.services[service]?.enable === false);
  return { reason, chain, disabledServices, ...lastRunOf(workspace, unit.taskId) };
}
