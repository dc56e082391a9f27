import { parseShard } from "../../kernel/runs/shards.js";
import type { Target } from "../../kernel/runs/targets.js";
import type { Job } from "../../runtime/runs/run.js";
import { taskJob } from "../../runtime/runs/task-job.js";
import type { Project } from "../../runtime/workspace/workspace.js";
import type { Arguments } from "../table/arguments.js";

/** Makes the job that runs a task or workflow with the flags of a command line. */
export function jobFor(project: Project, target: Target, args: Arguments, force = args.has("force")): Job {
  const only = args.text("only");
  return taskJob(project, {
    target,
    args: args.rest,
    force,
    audit: args.has("audit"),
    only: only === undefined ? [] : [only],
    shard: parseShard(args.text("shard")),
    forceParallel: args.positionals[0] === "run-workflow-parallel",
    ephemeral: args.has("ephemeral"),
    freshData: args.has("fresh-data"),
  });
}
