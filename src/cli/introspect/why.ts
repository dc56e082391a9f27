import { withNeeds } from "../../kernel/runs/exclusion.js";
import { explainSkip, type SkipLink } from "../../kernel/runs/skip-chain.js";
import { commandTarget, projectCommands, targetById } from "../../kernel/runs/targets.js";
import type { Assets, GraphUnit } from "../../model/assets.js";
import { usageError } from "../../model/errors.js";
import { unknownName } from "../../model/names.js";
import { oneLine } from "../../report/text.js";
import { readHistory } from "../../runtime/cache/history.js";
import { exportsIn } from "../../runtime/services/exports.js";
import { shellEnvironment } from "../../runtime/workspace/variables.js";
import type { Workspace } from "../../runtime/workspace/workspace.js";
import type { Invocation } from "../invocation.js";

/** Resolves a workflow's id, or a command such as `ci` that runs a workflow, to the id. */
function workflowNamed(assets: Assets, typed: string): string {
  const isCommand = !(typed in assets.model.workflows) && projectCommands(assets).has(typed);
  return targetById(assets, "workflow", isCommand ? commandTarget(assets, typed, undefined).id : typed).id;
}

/** Puts one link of a skip chain into words. It never shows a variable's actual value, which may be a secret. */
function sentence({ subject, relation, object }: SkipLink, units: Map<string, GraphUnit>): string {
  const wanted = object && units.get(subject.name)?.when.envEquals[object.name];
  const predicate = {
    needs: `needs the ${object?.kind} ${object?.name}`,
    after: `starts after the task ${object?.name}`,
    requires: `requires the service ${object?.name}`,
    "env-present": `runs only when ${object?.name} is set, and it is not`,
    "env-equals": `runs only when ${object?.name} is ${JSON.stringify(wanted)}, and it is not`,
    "excluded-by-flag": "is excluded by --exclude-services",
    "excluded-by-graph": "is excluded by graph.excludedServices",
    "needs-excluded": "needs a service that graph.excludedServices names",
  }[relation];
  return `  the ${subject.kind} ${subject.name} ${predicate}`;
}

/** What made a task with inputs run, the last time that it did in this checkout. */
async function lastRunOf({ assets, context }: Workspace, taskId: string): Promise<{ json: object; lines: string[] }> {
  if (!assets.model.tasks[taskId]?.inputs.length) return { json: {}, lines: [] };
  const reasons = readHistory(context, taskId)?.reasons;
  const never = reasons === undefined ? "it has not run in this checkout" : "its result last came from the cache";
  const lines = reasons?.length ? reasons.map((reason) => `it last ran because ${reason}`) : [never];
  return { json: { ranBecause: reasons ?? null }, lines: lines.map((line) => `  ${line}`) };
}

async function whyOfTask(invocation: Invocation, assets: Assets, typed: string): Promise<void> {
  const task = [typed, `task.${typed}`].find((id) => id in assets.model.tasks);
  if (task === undefined) throw usageError("Usage: nixfied introspect why <workflow> <unit>, or: why <task>");
  const { json, lines } = await lastRunOf(await invocation.workspace({ readOnly: true }), task);
  const head = `${task} ${lines.length > 0 ? "uses the cache" : "declares no inputs, so it always runs"}`;
  invocation.report({ version: 1, task, ...json }, () => [head, ...lines].map(oneLine));
}

export async function why(invocation: Invocation, [typed = "", name]: string[]): Promise<void> {
  const project = await invocation.project();
  if (name === undefined) return whyOfTask(invocation, project.assets, typed);
  const { model, executionGraph } = project.assets;
  const workflow = workflowNamed(project.assets, typed);
  const units = executionGraph.workflows[workflow] as GraphUnit[];
  const byName = new Map(units.map((unit) => [unit.name, unit]));
  const unit = byName.get(name);
  if (unit === undefined) throw usageError(`${workflow}: ${unknownName("unit", name, [...byName.keys()])}`);

  const workspace = await invocation.workspace({ readOnly: true });
  const variables = new Map(Object.entries(shellEnvironment(workspace, await exportsIn(workspace)).variables));
  const named = [...invocation.args.list("exclude-services"), ...(project.parent?.context.excluded ?? [])];
  const { reason, chain } = explainSkip({ model, units, named, variable: (wanted) => variables.get(wanted) }, name);
  const required = reason === null ? withNeeds(model.services, unit.services) : [];
  const disabledServices = required.filter((service) => model.services[service]?.enable === false);
  const status = reason === null ? "planned" : "skipped";
  const last = await lastRunOf(workspace, unit.taskId);
  invocation.report({ version: 1, workflow, unit: name, status, reason, chain, disabledServices, ...last.json }, () =>
    [
      `${name} is ${reason === null ? "not skipped" : `skipped (${reason})`} in ${workflow}`,
      ...chain.map((link) => sentence(link, byName)),
      ...disabledServices.map(
        (service) => `  but the service ${service} is disabled, so the run exits 3 unless it is excluded`,
      ),
      ...last.lines,
    ].map(oneLine),
  );
}
