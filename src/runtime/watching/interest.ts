import { posix } from "node:path";
import { Globs } from "../../host/globs.js";
import type { Plan } from "../../kernel/plan.js";
import type { Model, Task } from "../../model/types.js";
import { inputLists } from "../cache/fingerprint.js";
import { isNestedOutput } from "../cache/inputs.js";

/** Whether a file could be part of the declaration, or is `.env`. Only reloading the declaration can tell for sure. */
export const mayAffectDeclaration = (path: string): boolean =>
  path === ".env" || /^nixfied\.config\.|\.([cm]?[jt]s|json|nix)$/.test(posix.basename(path));

/** Says which files a run depends on, and so which changes make `--watch` run it again. */
export class RunInterest {
  readonly globs: string[];
  private readonly inputs: Globs[];
  private readonly writers: Record<"inputs" | "outputs", Globs>[];
  /** A unit that declares no inputs may read any file. */
  private readonly readsAnything: boolean;

  constructor(model: Model, plan: Plan) {
    const units = plan.units.filter(({ skip }) => skip === null);
    const tasks = units.map(({ taskId }) => model.tasks[taskId] as Task);
    const lists = units.flatMap(({ services }, at) => inputLists(model, tasks[at] as Task, services));
    this.globs = lists.flat();
    this.inputs = lists.map((list) => new Globs(list));
    this.writers = Object.values(model.tasks)
      .filter(({ outputs }) => outputs.length > 0)
      .map(({ inputs, outputs }) => ({ inputs: new Globs(inputs), outputs: new Globs(outputs) }));
    this.readsAnything = tasks.some(({ inputs }) => inputs.length === 0);
  }

  /** An output is never a reason to run, unless its own task reads it too, as a formatter does. */
  private isOutput(path: string): boolean {
    return this.writers.some(({ inputs, outputs }) => {
      const input = inputs.find(path);
      return outputs.find(path) !== undefined && (input === undefined || isNestedOutput(outputs, path, input));
    });
  }

  in(path: string): "declared" | "any" | undefined {
    if (this.isOutput(path)) return undefined;
    return this.inputs.some((globs) => globs.find(path)) ? "declared" : this.readsAnything ? "any" : undefined;
  }
}
