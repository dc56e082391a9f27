import { join, relative } from "node:path";
import { realPathOf } from "../../host/files.js";
import { literalGlob } from "../../host/globs/syntax.js";
import { Globs } from "../../host/globs/globs.js";
import { listMatches } from "../../host/globs/list-matches.js";
import type { Plan, PlannedUnit } from "../../kernel/runs/plan.js";
import { inputLists } from "../cache/fingerprint.js";
import { taskOf } from "../cache/unit-keys.js";
import type { ModelInSlot } from "../workspace/workspace.js";

/** The unit, and those that it needs at any depth. */
function withNeededUnits(unit: PlannedUnit, { units }: Plan): PlannedUnit[] {
  const names = new Set([unit.name]);
  for (const other of units.toReversed()) if (names.has(other.name)) other.needs.forEach((need) => names.add(need));
  return units.filter(({ name }) => names.has(name));
}

/** Returns those of the files that a unit read whose change would leave its cache key as it is. */
export async function undeclaredReads(
  workspace: ModelInSlot,
  plan: Plan,
  unit: PlannedUnit,
  paths: string[],
  signal: AbortSignal,
): Promise<string[]> {
  const { model } = workspace.assets;
  const { root } = workspace.context;
  const lists = withNeededUnits(unit, plan).flatMap((one) => {
    const task = taskOf(workspace, one);
    return [...(task.inputs.length > 0 || one === unit ? inputLists(model, task, one.services) : []), task.outputs];
  });
  const programs = [...taskOf(workspace, unit).runtimeInputs, ...model.packages].map((folder) =>
    literalGlob(join(folder, "bin")),
  );
  // The values of `.env` are in the key as variables.
  const declared = [...lists, [".env", ...programs]].map((list) => new Globs(list));
  const unmatched = paths.filter((path) => !declared.some((globs) => globs.find(path)));
  if (unmatched.length === 0) return [];
  // The trace has each file's real path, which a glob may reach through a link.
  const linked = new Set<string>();
  for (const globs of declared) {
    for (const path of (await listMatches(root, globs, { followsLinks: true, signal })).paths)
      linked.add(relative(realPathOf(root), realPathOf(path.startsWith("/") ? path : join(root, path))));
  }
  return unmatched.filter((path) => !linked.has(path));
}
