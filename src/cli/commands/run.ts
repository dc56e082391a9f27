import { commandTarget, projectCommands, targetById, type Target } from "../../kernel/targets.js";
import { usageError } from "../../model/errors.js";
import { activeServices, type Project } from "../../runtime/workspace/workspace.js";
import type { Handler, Invocation } from "../invocation.js";
import { jobFor } from "../running/job-for.js";
import { runOrShowPlan } from "../running/run-job.js";

async function runTarget(invocation: Invocation, targetIn: (project: Project) => Target): Promise<number> {
  const project = await invocation.project();
  const job = jobFor(project, targetIn(project), invocation.args);
  return runOrShowPlan(invocation, await invocation.workspace(), job);
}

async function runDefaultDev(invocation: Invocation): Promise<number> {
  const { args, terminal } = invocation;
  if (args.rest.length > 0 || args.has("only") || args.has("shard"))
    throw usageError('dev takes arguments, --only and --shard once "task.dev" or "workflow.dev" is declared');
  const workspace = await invocation.workspace();
  if (activeServices(workspace).length === 0) {
    terminal.note("SKIP", 'no service is enabled. Add services, or declare "task.dev" or "workflow.dev".');
  }
  const { devJob } = await import("../../runtime/runs/dev-job.js");
  const ephemeral = args.has("ephemeral") || workspace.project.isReadOnly;
  return runOrShowPlan(invocation, workspace, devJob({ ephemeral, freshData: args.has("fresh-data") }));
}

export const runTask: Handler = (invocation) =>
  runTarget(invocation, ({ assets }) => targetById(assets, "task", invocation.operands[0] as string));

export const runWorkflow: Handler = (invocation) =>
  runTarget(invocation, ({ assets }) => targetById(assets, "workflow", invocation.operands[0] as string));

export const runProjectCommand: Handler = async (invocation) => {
  const { name, args } = invocation;
  const { assets } = await invocation.project();
  if (name === "dev" && !args.has("mode") && !projectCommands(assets).has(name)) return runDefaultDev(invocation);
  return runTarget(invocation, () => commandTarget(assets, name, args.text("mode")));
};
