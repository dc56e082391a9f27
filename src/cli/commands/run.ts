import { commandTarget, projectCommands, targetById, type Target } from "../../kernel/runs/targets.js";
import { usageError } from "../../model/errors.js";
import { activeServices, type Project, type Workspace } from "../../runtime/workspace/workspace.js";
import type { Handler, Invocation } from "../invocation.js";
import { jobFor } from "../running/job-for.js";
import { runOrShowPlan } from "../running/run-job.js";

function refuseFlagsThatClash({ args }: Invocation): void {
  if (args.has("audit") && args.has("dry-run"))
    throw usageError("--audit has to run the units, so it does not go with --dry-run");
  const other = (["json", "dry-run", "audit"] as const).find((flag) => args.has(flag));
  if (args.has("watch") && other !== undefined)
    throw usageError(`--watch runs again and again, so it does not go with --${other}`);
}

const watchesFiles = (workspace: Workspace): boolean =>
  activeServices(workspace).some((name) => workspace.assets.model.services[name]?.watch.length);

async function runTarget(invocation: Invocation, targetIn: (project: Project) => Target): Promise<number> {
  const { args, name } = invocation;
  refuseFlagsThatClash(invocation);
  const project = await invocation.project();
  const job = jobFor(project, targetIn(project), args);
  const workspace = await invocation.workspace();
  if (args.has("watch")) {
    const { watchJob } = await import("../running/watch-job.js");
    return watchJob(invocation, workspace, (now, isFirst) =>
      jobFor(now, targetIn(now), args, isFirst && args.has("force")),
    );
  }
  if (name !== "dev" || job.ephemeral || !watchesFiles(workspace)) return runOrShowPlan(invocation, workspace, job);
  const { withWatchedServices } = await import("../../runtime/watching/dev-job.js");
  return runOrShowPlan(invocation, workspace, withWatchedServices(job));
}

async function runDefaultDev(invocation: Invocation): Promise<number> {
  const { args, terminal } = invocation;
  if (args.rest.length > 0 || (["only", "shard", "force", "audit"] as const).some((flag) => args.has(flag)))
    throw usageError(
      'dev takes arguments, --only, --shard, --force and --audit once "task.dev" or "workflow.dev" is declared',
    );
  refuseFlagsThatClash(invocation);
  const { devJob } = await import("../../runtime/watching/dev-job.js");
  const { differInServices, reloadWorkspace } = await import("../running/reload.js");
  for (let workspace = await invocation.workspace(); ;) {
    if (activeServices(workspace).length === 0)
      terminal.note("SKIP", 'no service is enabled. Add services, or declare "task.dev" or "workflow.dev".');
    const ephemeral = args.has("ephemeral") || workspace.project.isReadOnly;
    if (ephemeral && args.has("watch"))
      throw usageError("dev in a copy sees no change of your files, so it does not go with --watch");
    const started = workspace;
    const isOutdated = async (paths: string[]): Promise<boolean> => {
      const now = await reloadWorkspace(invocation, paths);
      if (now !== undefined && differInServices(now, started)) workspace = now;
      return workspace !== started;
    };
    const watches = !ephemeral && (args.has("watch") || watchesFiles(workspace));
    const job = devJob({ ephemeral, freshData: args.has("fresh-data") }, watches ? isOutdated : undefined);
    const exitCode = await runOrShowPlan(invocation, started, job);
    if (workspace === started || exitCode !== 0) return exitCode;
  }
}

export const runTask: Handler = (invocation) =>
  runTarget(invocation, ({ assets }) => targetById(assets, "task", invocation.operands[0] as string));

export const runWorkflow: Handler = (invocation) =>
  runTarget(invocation, ({ assets }) => targetById(assets, "workflow", invocation.operands[0] as string));

export const runProjectCommand: Handler = async (invocation) => {
  const { name, args } = invocation;
  const { assets } = await invocation.project();
  if (name === "dev" && !args.has("mode") && !projectCommands(assets).has(name)) return runDefaultDev(invocation);
  return runTarget(invocation, (project) => commandTarget(project.assets, name, args.text("mode")));
};
