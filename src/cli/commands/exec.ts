import { usageError } from "../../model/errors.js";
import { checkProgramExists, EXEC_ID, withExecTask } from "../../runtime/runs/exec-job.js";
import { taskJob } from "../../runtime/runs/task-job.js";
import type { Handler } from "../invocation.js";
import { runOrShowPlan } from "../running/run-job.js";

export const exec: Handler = async (invocation) => {
  const words = [...invocation.operands, ...invocation.args.rest];
  if (words[0] === undefined) throw usageError("exec: missing the command. Usage: nixfied exec -- <command>");
  const project = withExecTask(await invocation.project(), process.cwd());
  const workspace = await invocation.workspace({ project });
  await checkProgramExists(workspace, words[0]);
  const request = {
    args: words,
    only: [],
    forceParallel: false,
    ephemeral: invocation.args.has("ephemeral"),
    freshData: invocation.args.has("fresh-data"),
    isAdHoc: true,
  };
  return runOrShowPlan(invocation, workspace, taskJob(project, { ...request, target: { kind: "task", id: EXEC_ID } }));
};
