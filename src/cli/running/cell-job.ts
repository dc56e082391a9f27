import { commandTarget, projectCommands, targetById, type Target } from "../../kernel/runs/targets.js";
import { asUserError, usageError, UserError } from "../../model/errors.js";
import { EXEC_ID, withExecTask } from "../../runtime/runs/exec-job.js";
import type { Job } from "../../runtime/runs/run.js";
import { taskJob } from "../../runtime/runs/task-job.js";
import type { Project } from "../../runtime/workspace/workspace.js";
import type { Invocation } from "../invocation.js";
import { Arguments } from "../table/arguments.js";
import { jobFor } from "./job-for.js";

/** What every cell runs: the command in `isolation.run`. */
export interface CellJob {
  project: Project;
  job: Job;
  args: Arguments;
}

function execJob(outer: Project, words: string[], args: Arguments): CellJob {
  const project = withExecTask(outer, outer.parent?.context.root ?? outer.checkout);
  const target: Target = { kind: "task", id: EXEC_ID };
  const request = {
    target,
    args: words,
    only: [],
    forceParallel: false,
    ephemeral: args.has("ephemeral"),
    freshData: true,
    isAdHoc: true,
  };
  return { project, job: taskJob(project, request), args };
}

async function parse(invocation: Invocation, project: Project, extra: string[]): Promise<CellJob> {
  const { assets } = project;
  const declared = assets.model.isolation.run;
  const words = [...declared, ...(extra.length > 0 && !declared.includes("--") ? ["--"] : []), ...extra];
  const args = new Arguments(words);
  const [name = "", ...operands] = args.positionals;
  if (name === invocation.name) throw usageError(`a cell cannot run ${name} itself`);
  const command = await invocation.findCommand(name);
  const faults = args.flagFaults(name, command.options, command.rest !== undefined);
  if (faults.length > 0) throw usageError(...faults);
  // The test itself decides where and how a cell's command runs, so these flags are refused.
  const isOurs = (["project", "dry-run", "help", "junit", "watch"] as const).find((flag) => args.has(flag));
  if (isOurs !== undefined) throw usageError(`a cell cannot take --${isOurs}`);
  if (name === "exec" && operands.length + args.rest.length > 0)
    return execJob(project, [...operands, ...args.rest], args);
  const isDefaultDev = name === "dev" && !projectCommands(assets).has(name);
  if (isDefaultDev) throw usageError("dev never ends. Name a command that does, such as ci.");
  if (command.group !== "project" && !name.startsWith("run-")) return execJob(project, ["nixfied", ...words], args);
  if (operands.length !== (command.operands ?? []).length)
    throw usageError(`write it as ${JSON.stringify([name, ...(command.operands ?? []), "--", "<argument>"])}`);
  const target =
    command.group === "project"
      ? commandTarget(assets, name, args.text("mode"))
      : targetById(assets, name === "run-task" ? "task" : "workflow", operands[0] as string);
  return { project, job: jobFor(project, target, args), args };
}

/** Turns `isolation.run` into the job that each cell runs. `extra` holds the words after `--`. */
export function cellJob(invocation: Invocation, project: Project, extra: string[]): Promise<CellJob> {
  return parse(invocation, project, extra).catch((error: unknown) => {
    const { exitCode, lines } = asUserError(error);
    const run = JSON.stringify(project.assets.model.isolation.run);
    throw new UserError(
      exitCode,
      lines.map((line) => `isolation.run is ${run}: ${line}`),
    );
  });
}
