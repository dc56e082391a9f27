import type { Shard } from "../../kernel/runs/shards.js";
import { commandTarget, projectCommands, targetById, type Target } from "../../kernel/runs/targets.js";
import type { Assets } from "../../model/assets.js";
import { codedError, usageError } from "../../model/errors.js";
import { unknownName } from "../../model/names.js";
import { EXEC_ID } from "../../runtime/runs/exec-job.js";
import type { Job } from "../../runtime/runs/run.js";
import { requestedShard, type ShardWords } from "../../runtime/runs/shard-request.js";
import { taskJob } from "../../runtime/runs/task-job.js";
import type { Project } from "../../runtime/workspace/workspace.js";
import type { Caller } from "../project/loader.js";

/** A task or a workflow by its id, or a command such as `ci`, which the declaration maps to one of those. */
export type NamedTarget = Target | { kind: "command"; id: string; mode: string | undefined };

/** Which files and which service data a run works on. By default they are the checkout's and the slot's own. */
export interface RunPlace {
  ephemeral?: boolean;
  freshData?: boolean;
}

export interface RunRequest extends RunPlace {
  target: NamedTarget;
  args?: string[];
  only?: string[];
  shard?: Shard;
  force?: boolean;
  audit?: boolean;
  forceParallel?: boolean;
}

/** Reads the CI's variables and the earlier summary once, because a request may be planned several times. */
export const shardFor = (caller: Caller, words: ShardWords): Shard | undefined => requestedShard(caller, words);

export function resolveTarget(assets: Assets, target: NamedTarget): Target {
  return target.kind === "command"
    ? commandTarget(assets, target.id, target.mode)
    : targetById(assets, target.kind, target.id);
}

/** An id wins over a command of the same name, as a command can always be named by its task's or workflow's id. */
export function targetNamed(assets: Assets, id: string, mode: string | undefined): NamedTarget {
  const { tasks, workflows } = assets.executionGraph;
  const kind = id in tasks ? "task" : id in workflows ? "workflow" : undefined;
  if (kind !== undefined && mode === undefined) return { kind, id };
  if (projectCommands(assets).has(id)) return { kind: "command", id, mode };
  if (kind !== undefined) throw usageError(`mode chooses among the workflows of a command, but "${id}" is a ${kind}`);
  const code = id.startsWith("workflow.") ? "unknown-workflow" : "unknown-task";
  throw codedError(code, unknownName("task or workflow", id, [...Object.keys(tasks), ...Object.keys(workflows)]));
}

/** The command line that runs a declared target, and can mean nothing else. */
export function commandWordsFor(assets: Assets, id: string, mode: string | undefined): string[] {
  const target = resolveTarget(assets, targetNamed(assets, id, mode));
  if (target.id.startsWith("-")) throw usageError(`"${target.id}" cannot be run from here, as it reads like a flag`);
  return [`run-${target.kind}`, target.id];
}

export function jobFor(project: Project, request: RunRequest): Job {
  const { args = [], only = [], shard, force, audit } = request;
  const { forceParallel = false, ephemeral = false, freshData = false } = request;
  const target = resolveTarget(project.assets, request.target);
  return taskJob(project, { target, args, only, shard, force, audit, forceParallel, ephemeral, freshData });
}

/** Makes the job that runs one program. The project must have the task that `withExecTask` adds. */
export function execJobFor(project: Project, words: string[], { ephemeral = false, freshData = false }: RunPlace): Job {
  const target: Target = { kind: "task", id: EXEC_ID };
  return taskJob(project, { target, args: words, only: [], forceParallel: false, ephemeral, freshData, isAdHoc: true });
}
