import { resolve } from "node:path";
import { findProgram, isProgram, pathFolders } from "../../host/programs.js";
import { codedError } from "../../model/errors.js";
import { EXEC_ID, withExecTask } from "../../runtime/runs/exec-job.js";
import { exportsIn } from "../../runtime/services/exports.js";
import { shellEnvironment, toolFolders } from "../../runtime/workspace/variables.js";
import type { Workspace } from "../../runtime/workspace/workspace.js";
import type { ProjectLoader } from "../project/loader.js";
import { afterSetup } from "./after-setup.js";
import { preparedRun, type PreparedRun } from "./prepared-run.js";
import { execJobFor, type RunPlace } from "./request.js";

async function checkProgramExists(workspace: Workspace, name: string): Promise<void> {
  const { context, assets } = workspace;
  const path = shellEnvironment(workspace, await exportsIn(workspace)).variables.PATH;
  const exists = name.includes("/")
    ? isProgram(resolve(context.root, assets.model.tasks[EXEC_ID]?.workdir ?? ".", name))
    : findProgram([name], [...toolFolders(workspace), ...pathFolders(path)]) !== undefined;
  if (!exists)
    throw codedError(
      "program-missing",
      `exec: no program ${JSON.stringify(name)}. For shell syntax use: nixfied exec -- bash -c '...'`,
    );
}

/** Prepares a run of any program, in the caller's folder and with the variables of all services. */
export function prepareExec(
  loader: ProjectLoader,
  words: [program: string, ...args: string[]],
  place: RunPlace,
): Promise<PreparedRun> {
  async function prepare(): Promise<PreparedRun> {
    const project = withExecTask(await loader.openProject(), loader.caller.cwd);
    const workspace = await loader.openWorkspace({ project, isForRun: true });
    await checkProgramExists(workspace, words[0]);
    return preparedRun(workspace, execJobFor(project, words, place));
  }
  return afterSetup(loader, { target: EXEC_ID, sparesData: place.ephemeral || place.freshData, prepare });
}
