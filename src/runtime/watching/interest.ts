import { posix } from "node:path";
import { Globs } from "../../host/globs/globs.js";
import type { Plan } from "../../kernel/runs/plan.js";
import type { Model, Task } from "../../model/types.js";
import { inputLists } from "../cache/fingerprint.js";

/** Whether a file could be part of the declaration, or is `.env`. Only reloading the declaration can tell for sure. */
export const mayAffectDeclaration = (path: string): boolean =>
  path === ".env" || /^nixfied\.config\.|\.([cm]?[jt]s|json|nix)$/.test(posix.basename(path));

/** A task that has outputs. */
interface Writer {
  inputs: Globs;
  outputs: Globs;
  isInRun: boolean;
}

/** Whether the task only writes this path. One that its task reads too, as a formatter does, is an input as well. */
function isOutputOf({ inputs, outputs }: Writer, path: string): boolean {
  const input = inputs.find(path);
  const output = outputs.find(path);
  // A broader input, such as `**` beside the output `dist`, does not mean that the task reads it.
  return output !== undefined && (input === undefined || output.depth > input.depth);
}

/** Says which files a run depends on, and so which changes make `--watch` run it again. */
export class RunInterest {
  readonly inputs: Globs[];
  private readonly writers: Writer[];
  /** A unit that declares no inputs may read any file. */
  private readonly readsAnything: boolean;

  constructor(model: Model, plan: Plan) {
    const units = plan.units.filter(({ skip }) => skip === null);
    const tasks = units.map(({ taskId }) => model.tasks[taskId] as Task);
    const lists = units.flatMap(({ services }, at) => inputLists(model, tasks[at] as Task, services));
    const distinct = new Map(lists.map((list) => [JSON.stringify(list), list]));
    this.inputs = [...distinct.values()].map((list) => new Globs(list));
    this.writers = Object.entries(model.tasks)
      .filter(([, { outputs }]) => outputs.length > 0)
      .map(([id, { inputs, outputs }]) => ({
        inputs: new Globs(inputs),
        outputs: new Globs(outputs),
        isInRun: units.some(({ taskId }) => taskId === id),
      }));
    this.readsAnything = tasks.some(({ inputs }) => inputs.length === 0);
  }

  in(path: string): "declared" | "any" | undefined {
    const writers = this.writers.filter((writer) => isOutputOf(writer, path));
    if (writers.some(({ isInRun }) => isInRun)) return undefined;
    if (this.inputs.some((globs) => globs.find(path))) return "declared";
    return this.readsAnything && writers.length === 0 ? "any" : undefined;
  }
}
