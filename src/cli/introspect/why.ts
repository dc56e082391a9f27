import { explainTask, explainUnit, type LastRun } from "../../api/runs/explain.js";
import type { SkipLink } from "../../kernel/runs/skip-chain.js";
import { commandTarget, projectCommands, targetById } from "../../kernel/runs/targets.js";
import type { Assets, GraphUnit } from "../../model/assets.js";
import { usageError } from "../../model/errors.js";
import { unknownName } from "../../model/names.js";
import { oneLine } from "../../report/text.js";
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

function lastRunLines({ ranBecause }: LastRun): string[] {
  if (ranBecause === undefined) return [];
  if (ranBecause === null) return ["  it has not run in this checkout"];
  if (ranBecause.length === 0) return ["  its result last came from the cache"];
  return ranBecause.map((reason) => `  it last ran because ${reason}`);
}

async function whyOfTask(invocation: Invocation, assets: Assets, typed: string): Promise<void> {
  const task = [typed, `task.${typed}`].find((id) => id in assets.model.tasks);
  if (task === undefined) throw usageError("Usage: nixfied introspect why <workflow> <unit>, or: why <task>");
  const last = await explainTask(invocation.loader, task);
  const lines = lastRunLines(last);
  const head = `${task} ${lines.length > 0 ? "uses the cache" : "declares no inputs, so it always runs"}`;
  invocation.report({ version: 1, task, ...last }, () => [head, ...lines].map(oneLine));
}

export async function why(invocation: Invocation, [typed = "", name]: string[]): Promise<void> {
  const assets = await invocation.loader.assets();
  if (name === undefined) return whyOfTask(invocation, assets, typed);
  const workflow = workflowNamed(assets, typed);
  const units = assets.executionGraph.workflows[workflow] as GraphUnit[];
  const byName = new Map(units.map((unit) => [unit.name, unit]));
  const unit = byName.get(name);
  if (unit === undefined) throw usageError(`${workflow}: ${unknownName("unit", name, [...byName.keys()])}`);

  const explanation = await explainUnit(invocation.loader, units, unit);
  const { reason, chain, disabledServices } = explanation;
  const status = reason === null ? "planned" : "skipped";
  invocation.report({ version: 1, workflow, unit: name, status, ...explanation }, () =>
    [
      `${name} is ${reason === null ? "not skipped" : `skipped (${reason})`} in ${workflow}`,
      ...chain.map((link) => sentence(link, byName)),
      ...disabledServices.map(
        (service) => `  but the service ${service} is disabled, so the run exits 3 unless it is excluded`,
      ),
      ...lastRunLines(explanation),
    ].map(oneLine),
  );
}
