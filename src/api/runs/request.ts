import type { Shard } from "../../kernel/runs/shards.js";
import { commandTarget, targetById, type Target } from "../../kernel/runs/targets.js";
import type { Assets } from "../../model/assets.js";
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
