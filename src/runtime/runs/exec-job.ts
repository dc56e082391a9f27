import { relative } from "node:path";
import { isInside } from "../../host/files.js";
import type { GraphUnit } from "../../model/assets.js";
import type { Task } from "../../model/types.js";
import type { Project } from "../workspace/workspace.js";

export const EXEC_ID = "exec";

/** Adds the task that `exec` runs to the project. Its working folder is the user's current one. */
export function withExecTask(project: Project, cwd: string): Project {
  const { model, executionGraph } = project.assets;
  const root = project.parent?.context.root ?? project.checkout;
  const task: Task = {
    command: 'exec -- "$@"',
    summary: "",
    needs: [],
    requirements: { services: [] },
    env: {},
    passThroughEnv: [],
    hermetic: false,
    runtimeInputs: [],
    inputs: [],
    outputs: [],
    workdir: isInside(cwd, root) ? relative(root, cwd) || null : null,
    timeoutSec: 0,
    maxAttempts: 1,
    retryBackoffSec: [],
    locks: [],
    ephemeral: false,
    freshData: false,
    heavy: false,
    leavesDaemons: false,
  };
  const when = { envEquals: {}, envPresent: [] };
  const unit: GraphUnit = {
    name: EXEC_ID,
    taskId: EXEC_ID,
    phase: "main",
    needs: [],
    after: [],
    locks: [],
    services: [],
    when,
  };
  const assets = {
    ...project.assets,
    model: { ...model, tasks: { [EXEC_ID]: task } },
    executionGraph: { ...executionGraph, tasks: { [EXEC_ID]: unit } },
  };
  return { ...project, assets };
}
