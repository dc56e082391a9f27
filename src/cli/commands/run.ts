import { stoppedExitCode } from "../../api/controls.js";
import { prepareRun } from "../../api/runs/prepare.js";
import type { NamedTarget, RunRequest } from "../../api/runs/request.js";
import { projectCommands } from "../../kernel/runs/targets.js";
import { STOP_EXIT_CODES } from "../../kernel/runs/verdict.js";
import { usageError } from "../../model/errors.js";
import type { Handler, Invocation } from "../invocation.js";
import { placeOf, requestOf } from "../running/request-of.js";
import { runOrShowPlan, showingRuns } from "../running/start-run.js";

function refuseFlagsThatClash({ args }: Invocation): void {
  if (args.has("audit") && args.has("dry-run"))
    throw usageError("--audit has to run the units, so it does not go with --dry-run");
  const other = (["json", "dry-run", "audit"] as const).find((flag) => args.has(flag));
  if (args.has("watch") && other !== undefined)
    throw usageError(`--watch runs again and again, so it does not go with --${other}`);
}

async function runOnEachChange(invocation: Invocation, request: RunRequest): Promise<number> {
  const { prepareWatch } = await import("../../api/runs/watch.js");
  const watchUntilStopped = await prepareWatch(invocation.loader, request);
  invocation.terminal.keepsStdoutClear = true;
  return showingRuns(invocation, async (controls) => {
    await watchUntilStopped(controls);
    return stoppedExitCode(controls.stop) ?? STOP_EXIT_CODES.SIGTERM;
  });
}

async function runTarget(invocation: Invocation, target: NamedTarget): Promise<number> {
  refuseFlagsThatClash(invocation);
  const request = requestOf(target, invocation.args, invocation.loader.caller);
  if (invocation.args.has("watch")) return runOnEachChange(invocation, request);
  return runOrShowPlan(invocation, await prepareRun(invocation.loader, request));
}

async function runDefaultDev(invocation: Invocation): Promise<number> {
  const { args, loader, notifier } = invocation;
  if (
    args.rest.length > 0 ||
    (["only", "shard", "shard-times", "force", "audit"] as const).some((flag) => args.has(flag))
  )
    throw usageError(
      'dev takes arguments, --only, --shard, --shard-times, --force and --audit once "task.dev" or "workflow.dev" is declared',
    );
  refuseFlagsThatClash(invocation);
  const { prepareDev } = await import("../../api/runs/dev.js");
  return runOrShowPlan(invocation, await prepareDev(loader, { ...placeOf(args), watch: args.has("watch") }, notifier));
}

export const runTask: Handler = (invocation) =>
  runTarget(invocation, { kind: "task", id: invocation.operands[0] as string });

export const runWorkflow: Handler = (invocation) =>
  runTarget(invocation, { kind: "workflow", id: invocation.operands[0] as string });

export const runProjectCommand: Handler = async (invocation) => {
  const { name, args, loader } = invocation;
  const assets = await loader.assets();
  if (name === "dev" && !args.has("mode") && !projectCommands(assets).has(name)) return runDefaultDev(invocation);
  return runTarget(invocation, { kind: "command", id: name, mode: args.text("mode") });
};
