import type { OptionName } from "../options.js";
import type { Command, Option } from "./command.js";
import { REPORT_FLAGS } from "./runs.js";

export const RUNNING_OPTIONS = {
  mode: { value: "mode", summary: "Run workflow.<command>.<mode>" },
  ephemeral: { summary: "Run in a fresh copy, with fresh service data, in a slot of its own" },
  "fresh-data": { summary: "Run in the checkout, with throwaway service data, in a slot of its own" },
  only: { value: "unit", summary: "Run this unit of the workflow, with the units that it needs" },
  shard: { value: "K/N", summary: "Run the Kth of N shares, which are the same on every machine" },
} as const satisfies Record<string, Option>;

const RUN_FLAGS: OptionName[] = ["exclude-services", ...REPORT_FLAGS, "dry-run", "ephemeral", "fresh-data"];

export const STANDARD_COMMANDS: Record<string, string> = {
  build: "Build the project",
  check: "Run its static checks",
  ci: "Run its CI workflow",
  dev: "Develop; by default, bring every service up and follow the logs",
  format: "Format its files",
  test: "Run its tests",
};

/** A standard command, or any other `X` with a `task.X`, `workflow.X` or `workflow.X.<mode>`. */
export function projectCommand(name: string, summary: string): Command {
  return {
    name,
    group: "project",
    summary,
    rest: "ARGS",
    options: ["mode", "only", "shard", ...RUN_FLAGS],
    load: async () => (await import("../commands/run.js")).runProjectCommand,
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
    options: RUN_FLAGS,
    load: async () => (await import("../commands/run.js")).runTask,
  },
  {
    name: "run-workflow",
    group: "running",
    summary: "Run a workflow as declared",
    operands: ["<workflow>"],
    rest: "ARGS",
    options: ["only", "shard", ...RUN_FLAGS],
    load: async () => (await import("../commands/run.js")).runWorkflow,
  },
  {
    name: "run-workflow-parallel",
    group: "running",
    summary: "Run a workflow with its units side by side",
    operands: ["<workflow>"],
    rest: "ARGS",
    options: ["only", "shard", ...RUN_FLAGS],
    load: async () => (await import("../commands/run.js")).runWorkflow,
  },
  {
    name: "exec",
    group: "running",
    summary: "Run any command with the slot's variables",
    operands: ["[<command>...]"],
    rest: "COMMAND",
    options: RUN_FLAGS,
    load: async () => (await import("../commands/exec.js")).exec,
  },
];
