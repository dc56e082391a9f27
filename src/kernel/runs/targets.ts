import type { Assets } from "../../model/assets.js";
import { codedError, preconditionError, usageError } from "../../model/errors.js";
import { unknownName } from "../../model/names.js";

export interface Target {
  kind: "task" | "workflow";
  id: string;
}

export interface ProjectCommand {
  name: string;
  task: string | undefined;
  workflow: string | undefined;
  /** The workflow id of each mode. */
  modes: Map<string, string>;
}

/** Finds the project's commands. There is a command `X` for each `task.X`, `workflow.X` or `workflow.X.<mode>`. */
export function projectCommands({ executionGraph }: Assets): Map<string, ProjectCommand> {
  const commands = new Map<string, ProjectCommand>();
  const commandNamed = (name: string): ProjectCommand => {
    const command = commands.get(name) ?? { name, task: undefined, workflow: undefined, modes: new Map() };
    commands.set(name, command);
    return command;
  };
  for (const id of Object.keys(executionGraph.tasks)) {
    if (/^task\../.test(id)) commandNamed(id.slice("task.".length)).task = id;
  }
  for (const id of Object.keys(executionGraph.workflows)) {
    const [, name, mode] = /^workflow\.([^.]+)(?:\.(.+))?$/.exec(id) ?? [];
    if (name === undefined) continue;
    if (mode === undefined) commandNamed(name).workflow = id;
    else commandNamed(name).modes.set(mode, id);
  }
  return commands;
}

/** Returns what a command runs without `--mode`, or undefined if it has several modes and none is the default. */
export function defaultTarget({ model }: Assets, { task, workflow, modes }: ProjectCommand): Target | undefined {
  if (task !== undefined) return { kind: "task", id: task };
  const ids = [...modes.values()];
  const id = workflow ?? (ids.length === 1 ? ids[0] : ids.find((candidate) => model.workflows[candidate]?.default));
  return id === undefined ? undefined : { kind: "workflow", id };
}

export function commandTarget(assets: Assets, name: string, mode: string | undefined): Target {
  const command = projectCommands(assets).get(name);
  if (command === undefined) {
    throw preconditionError(
      `nothing is declared for "${name}". Add a task "task.${name}", or a workflow "workflow.${name}" or "workflow.${name}.<mode>".`,
    );
  }
  const modes = [...command.modes.keys()];
  if (mode !== undefined) {
    const id = command.modes.get(mode);
    if (id === undefined) throw usageError(`${name}: ${unknownName("mode", mode, modes)}`);
    return { kind: "workflow", id };
  }
  const target = defaultTarget(assets, command);
  if (target !== undefined) return target;
  throw usageError(`${name}: choose a mode with --mode (${modes.join(", ")}), or mark one workflow as "default".`);
}

export function targetById({ executionGraph }: Assets, kind: Target["kind"], id: string): Target {
  const { tasks, workflows } = executionGraph;
  const [known, others] = kind === "task" ? [tasks, workflows] : [workflows, tasks];
  if (id in known) return { kind, id };
  const other = kind === "task" ? "workflow" : "task";
  if (id in others)
    throw codedError(`unknown-${kind}`, `"${id}" is a ${other}, not a ${kind}. Use: \`nixfied run-${other} ${id}\``);
  throw codedError(`unknown-${kind}`, unknownName(kind, id, Object.keys(known)));
}
