import { namesIn } from "../../host/files.js";
import { refuseDisabled } from "../../kernel/runs/plan.js";
import { checkServiceName, checkSourceKey } from "../../kernel/services/policy.js";
import { STOP_EXIT_CODES } from "../../kernel/runs/verdict.js";
import { preconditionError, usageError } from "../../model/errors.js";
import { unknownName } from "../../model/names.js";
import { SNAPSHOT_OPS } from "../../model/snapshot-ops.js";
import { resetService, restartService, startService, stopWithDependents } from "../../runtime/operations/lifecycle.js";
import type { OperationControls } from "../../runtime/observer.js";
import { runOwnOp } from "../../runtime/operations/own-ops.js";
import type { ActiveRun } from "../../runtime/runs/active-run.js";
import { serviceStartJob, type StartingOp } from "../../runtime/runs/service-start-job.js";
import { currentSelection } from "../../runtime/services/checks.js";
import { askKeeper } from "../../runtime/services/client/connection.js";
import { stopService } from "../../runtime/services/client/stopping.js";
import { serviceDirOf, servicesDirOf } from "../../runtime/state/paths.js";
import type { StopControl } from "../../runtime/stop-control.js";
import type { Workspace } from "../../runtime/workspace/workspace.js";
import type { Handler, Invocation } from "../invocation.js";
import { runAndReport } from "../running/run-job.js";
import type { OptionName } from "../table/options.js";
import { probeServices } from "./probe.js";
import { reportEvents, reportLog, reportStatus, statusOf } from "./svc-reports.js";
import { runSnapshotOp } from "./svc-snapshots.js";

interface Op {
  options: OptionName[];
  takesArguments?: boolean;
  run(invocation: Invocation, workspace: Workspace, name: string, words: string[]): Promise<number>;
}

const ACTING: OptionName[] = ["summary", "dry-run"];

/** Defines an op that starts, stops or resets a service. An external one is never started, stopped or written to. */
function lifecycleOp(
  op: StartingOp | "stop",
  options: OptionName[],
  action: (workspace: Workspace, name: string, controls: OperationControls, source?: string) => Promise<void>,
): Op {
  return {
    options: [...options, ...ACTING, "json"],
    async run(invocation, workspace, name) {
      const { terminal, args, json } = invocation;
      const source = args.text("source");
      terminal.keepsStdoutClear ||= workspace.project.parent !== undefined;
      const isExternal = (await currentSelection(workspace, name, source)).kind === "external";
      if (isExternal && op === "reset")
        throw preconditionError(`service "${name}" is external, so its data is not ours to delete`);
      if (isExternal && op !== "start") terminal.note("SKIP", `service ${name} is external; somebody else runs it`);
      const actUntil = async (stop: StopControl, note: OperationControls["note"]): Promise<number> => {
        if (!isExternal || op === "start") await action(workspace, name, { stop, note }, source);
        return stop.signal === undefined ? 0 : STOP_EXIT_CODES[stop.signal];
      };
      const actInRun = (run: ActiveRun): Promise<number> => actUntil(run.stop, (...message) => run.sayOnce(...message));
      const mayStart = op === "start" || (op !== "stop" && !isExternal);
      const job = mayStart ? await serviceStartJob(workspace, name, op, actInRun) : undefined;
      const exitCode =
        job === undefined
          ? await invocation.stoppable((stop) => actUntil(stop, (...message) => terminal.note(...message)))
          : (await runAndReport(invocation, workspace, job)).exitCode;
      if (json) terminal.json(await statusOf(workspace, name));
      return exitCode ?? 1;
    },
  };
}

const COMMON: Record<string, Op> = {
  start: lifecycleOp("start", ["source"], (workspace, name, controls, source) =>
    startService(workspace, name, source, controls),
  ),
  stop: lifecycleOp("stop", [], stopWithDependents),
  restart: lifecycleOp("restart", ["source"], async (workspace, name, controls, source) =>
    restartService(workspace, await currentSelection(workspace, name, source), controls),
  ),
  reset: lifecycleOp("reset", [], resetService),
  status: { options: ["json"], run: reportStatus },
  health: {
    options: ["source", "json"],
    run: (invocation, _workspace, name) => probeServices(invocation, "health", name),
  },
  ready: {
    options: ["source", "timeout", "json"],
    run: (invocation, _workspace, name) => probeServices(invocation, "ready", name),
  },
  log: { options: ["lines", "follow"], run: reportLog },
  events: { options: ["json"], run: reportEvents },
};

/** Defines an op that comes from the preset or the declaration. With `--json`, a preset op's lines become a list. */
function ownOp(op: string, isReport: boolean): Op {
  return {
    options: isReport ? [...ACTING, "json"] : ACTING,
    takesArguments: true,
    async run(invocation, workspace, name, words) {
      const { terminal, json } = invocation;
      const lines: string[] = [];
      const print = (line: string): void => (json ? void lines.push(line) : terminal.print(line));
      terminal.keepsStdoutClear = true;
      const exitCode = await invocation.stoppable(async (stop) => {
        const code = await runOwnOp(workspace, name, op, words, {
          stop,
          print,
          note: (level, message) => terminal.note(level, message),
        });
        return stop.signal === undefined ? code : STOP_EXIT_CODES[stop.signal];
      });
      if (json) terminal.json(lines);
      return exitCode;
    },
  };
}

function snapshotOp(op: string): Op {
  return {
    options: [...ACTING, "json", ...(op === "clone" ? (["from"] as const) : [])],
    takesArguments: op === "snapshot" || op === "rollback",
    run: async (invocation, workspace, name, words) => runSnapshotOp(invocation, workspace, name, op, words),
  };
}

function wordsOf({ name, operands }: Invocation): [string, string, ...string[]] {
  if (name === "svc") return operands as [string, string];
  const [, service, op, ...extra] = name.split("::");
  if (!service || !op || extra.length > 0)
    throw usageError(`unknown command ${JSON.stringify(name)}; write svc::<service>::<op>`);
  return [service, op, ...operands];
}

const OPS_OF_UNDECLARED = ["stop", "status", "log"];

/** Whether the op is for a service that still runs, although the declaration no longer has it or has disabled it. */
async function isLeftRunning({ assets, context }: Workspace, name: string, op: string): Promise<boolean> {
  const isLeftOut = !assets.model.services[name]?.enable && OPS_OF_UNDECLARED.includes(op);
  const isPlainName = isLeftOut && namesIn(servicesDirOf(context)).includes(name);
  return isPlainName && (await askKeeper(serviceDirOf(context, name), { op: "status" })) !== undefined;
}

async function operateUndeclared(
  invocation: Invocation,
  workspace: Workspace,
  name: string,
  op: string,
): Promise<number> {
  const { args, terminal } = invocation;
  const faults = args.flagFaults(`svc::${name}::${op}`, (COMMON[op] as Op).options, false);
  if (faults.length > 0) throw usageError(...faults);
  if (op === "log") return reportLog(invocation, workspace, name);
  if (op === "status") return reportStatus(invocation, workspace, name);
  if (args.has("dry-run")) return reportDryRun(invocation, workspace, name, op);
  const report = await statusOf(workspace, name);
  await stopService(serviceDirOf(workspace.context, name), []);
  terminal.note("OK", `service ${name} is stopped`);
  if (invocation.json) terminal.json({ ...report, status: "down", pid: null, containerId: null, keeperPid: null });
  return 0;
}

function reportDryRun(invocation: Invocation, { context }: Workspace, name: string, op: string): number {
  invocation.report({ dryRun: true, name, op }, () => [
    `INFO: would run ${op} of service ${name} in slot ${context.slot} (${context.env})`,
  ]);
  return 0;
}

export const svc: Handler = async (invocation) => {
  const { args, terminal } = invocation;
  const [name, opName, ...operands] = wordsOf(invocation);
  const workspace = await invocation.workspace();
  const { assets, context, project } = workspace;
  const skip = (): number => {
    terminal.note("SKIP", `service ${name} is excluded`);
    if (invocation.json) terminal.json({ name, status: "skipped" });
    return 0;
  };
  // Called from a task, treat a graph-excluded service like one excluded by the flag.
  if (project.parent !== undefined && assets.model.excluded.services.includes(name)) return skip();
  if (await isLeftRunning(workspace, name, opName)) return operateUndeclared(invocation, workspace, name, opName);
  const service = checkServiceName(assets, name);
  const known = Object.keys(assets.serviceCatalog.services[name]?.ops ?? {});
  if (!known.includes(opName)) throw usageError(`service "${name}": ${unknownName("op", opName, known)}`);

  const isBuiltIn = !Object.hasOwn(service.ops, opName);
  const op = Object.hasOwn(COMMON, opName)
    ? (COMMON[opName] as Op)
    : isBuiltIn && Object.hasOwn(SNAPSHOT_OPS, opName)
      ? snapshotOp(opName)
      : ownOp(opName, isBuiltIn && opName.startsWith("list-"));
  const words = [...operands, ...args.rest];
  const faults = args.flagFaults(
    `svc::${name}::${opName}`,
    [...op.options, "exclude-services"],
    op.takesArguments === true,
  );
  if (words.length > 0 && !op.takesArguments)
    faults.push(`${opName} takes no arguments, but got ${JSON.stringify(words[0])}`);
  if (faults.length > 0) throw usageError(...faults);
  if (context.excluded.includes(name) && opName !== "health" && opName !== "ready") return skip();
  if (!context.excluded.includes(name)) refuseDisabled(assets, [name]);
  checkSourceKey(name, service, args.text("source"));
  if (args.has("dry-run")) return reportDryRun(invocation, workspace, name, opName);
  const exitCode = await op.run(invocation, workspace, name, words);
  if (args.has("summary"))
    terminal.note(exitCode === 0 ? "OK" : "ERROR", `${opName} of service ${name} ended with exit code ${exitCode}`);
  return exitCode;
};
