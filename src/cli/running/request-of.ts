import type { Caller } from "../../api/project/loader.js";
import { shardFor, type NamedTarget, type RunPlace, type RunRequest } from "../../api/runs/request.js";
import type { Arguments } from "../table/arguments.js";

export const placeOf = (args: Arguments): RunPlace => ({
  ephemeral: args.has("ephemeral"),
  freshData: args.has("fresh-data"),
});

/** Reads the flags of a command line that runs a task or a workflow. */
export function requestOf(target: NamedTarget, args: Arguments, caller: Caller): RunRequest {
  const only = args.text("only");
  return {
    target,
    args: args.rest,
    force: args.has("force"),
    audit: args.has("audit"),
    only: only === undefined ? [] : [only],
    shard: shardFor(caller, { shard: args.text("shard"), shardTimes: args.text("shard-times") }),
    forceParallel: args.positionals[0] === "run-workflow-parallel",
    ...placeOf(args),
  };
}
