import type { Command } from "./command.js";
import type { OptionName } from "./options.js";
import { REPORT_FLAGS } from "./runs.js";

const RUN_FLAGS: OptionName[] = ["exclude-services", ...REPORT_FLAGS, "dry-run", "ephemeral", "fresh-data", "detach"];
const TASK_FLAGS: OptionName[] = [...RUN_FLAGS, "force", "audit", "watch"];

export const STANDARD_COMMANDS: Record<string, string> = {
  build: "Build the project",
  check: "Run its static checks",
  ci: "Run its CI workflow",
  dev: "Develop; by default, bring every service up and follow the logs",
  format: "Format its files",
  test: "Run its tests",
};

/** Defines a standard command, or any other command `X` that has a `task.X`, `workflow.X` or `workflow.X.<mode>`. */
export function projectCommand(name: string, summary: string): Command {
  return {
    name,
    group: "project",
    summary,
    rest: "ARGS",
    options: ["mode", "only", "shard", "shard-times", ...TASK_FLAGS],
    handler: "runProjectCommand",
  };
}

export const RUNNING_COMMANDS: Command[] = [
  ...Object.entries(STANDARD_COMMANDS).map(([name, summary]) => projectCommand(name, summary)),
  {
    name: "run-task",
    group: "running",
    summary: "Run one task, after the tasks that it needs",
    operands: ["<task>"],
    rest: "ARGS",
    options: TASK_FLAGS,
    handler: "runTask",
  },
  {
    name: "run-workflow",
    group: "running",
    summary: "Run a workflow as declared",
    operands: ["<workflow>"],
    rest: "ARGS",
    options: ["only", "shard", "shard-times", ...TASK_FLAGS],
    handler: "runWorkflow",
  },
  {
    name: "run-workflow-parallel",
    group: "running",
    summary: "Run a workflow with its units side by side",
    operands: ["<workflow>"],
    rest: "ARGS",
    options: ["only", "shard", "shard-times", ...TASK_FLAGS],
    handler: "runWorkflow",
  },
  {
    name: "exec",
    group: "running",
    summary: "Run any command with the slot's variables",
    operands: ["[<command>...]"],
    rest: "COMMAND",
    options: RUN_FLAGS,
    handler: "exec",
  },
];
