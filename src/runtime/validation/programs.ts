import { existsSync } from "node:fs";
import { bash, oldBashWarnings } from "../../host/bash.js";
import { findProgram, isProgram, pathFolders } from "../../host/programs.js";
import { firstProgram } from "../../kernel/runs/shell-script.js";
import type { Assets } from "../../model/assets.js";
import { asUserError } from "../../model/errors.js";
import { someOf } from "../../model/names.js";
import type { Task } from "../../model/types.js";
import { exportsIn } from "../services/exports.js";
import { select, type Selection } from "../services/selection.js";
import { sourceFolders } from "../services/sources/binaries.js";
import { findConda } from "../services/sources/conda-download.js";
import { condaPackagesOf, needsDownload } from "../services/sources/conda-home.js";
import { versionWarning } from "../services/sources/version-warning.js";
import type { SlotContext } from "../state/paths.js";
import { lacksOf } from "../workspace/lacking.js";
import { environmentFor, inProject, toolFolders, type ExportsOf } from "../workspace/variables.js";
import type { Workspace, ModelInSlot } from "../workspace/workspace.js";
import { fault, warning, type Check, type Problem } from "./problem.js";
import { servicesIn, tasksIn } from "./scope.js";
import { problemsOf } from "./variables.js";

/** Finds the tasks that run after another task, which may install or build the programs that they need. */
function followersIn({ executionGraph }: Assets): Set<string> {
  const graphs = [Object.values(executionGraph.tasks), ...Object.values(executionGraph.workflows)];
  return new Set(
    graphs.flatMap((units) => {
      const hasPreRun = units.some(({ phase }) => phase === "pre");
      return units.flatMap(({ taskId, needs, phase }) =>
        needs.length > 0 || (hasPreRun && phase !== "pre") ? taskId : [],
      );
    }),
  );
}

type Script = Pick<Task, "command" | "env" | "passThroughEnv" | "hermetic">;

function missingProgram(
  workspace: Workspace,
  exportsOf: ExportsOf,
  script: Script,
  pathPrefix: string[],
): string | undefined {
  const name = firstProgram(script.command);
  if (name === undefined) return undefined;
  const { PATH } = environmentFor(workspace, exportsOf, {
    ...script,
    services: "all",
    derived: {},
    pathPrefix,
  }).variables;
  const folders = pathFolders(PATH).map((folder) => inProject(workspace.context, folder));
  return findProgram([name], folders) === undefined ? name : undefined;
}

const missingInputs = ({ context }: ModelInSlot, task: Task): string[] =>
  task.runtimeInputs.filter((input) => !existsSync(inProject(context, input)));

/** Gives one problem for each missing program, however many tasks start it. */
function missingPrograms(
  workspace: Workspace,
  exportsOf: ExportsOf,
  tasks: [string, Task][],
  isFollower: (id: string, task: Task) => boolean,
): Problem[] {
  const starters = new Map<string, [string, Task][]>();
  for (const [id, task] of tasks.filter(([, one]) => missingInputs(workspace, one).length === 0)) {
    const program = missingProgram(workspace, exportsOf, task, toolFolders(workspace, task.runtimeInputs));
    if (program !== undefined) starters.set(program, [...(starters.get(program) ?? []), [id, task]]);
  }
  return [...starters].map(([program, found]) => {
    const ids = found.map(([id]) => id);
    const what =
      ids.length === 1 ? `it starts ${program}, which is not on its` : `they start ${program}, which is not on their`;
    const problem = found.every((starter) => isFollower(...starter)) ? warning : fault;
    return problem(`${someOf(ids, 3)}: ${what} PATH. Install it, or add its package to runtimeInputs.`);
  });
}

function pathProblems(workspace: ModelInSlot, id: string, task: Task, isFollower: boolean): Problem[] {
  const { context } = workspace;
  const problem = isFollower ? warning : fault;
  const inputs = missingInputs(workspace, task);
  const hasWorkdir = existsSync(inProject(context, task.workdir ?? "."));
  return [
    ...inputs.map((input) =>
      (input.startsWith("/") ? fault : problem)(
        `${id}: its runtime input ${inProject(context, input)} does not exist. Install it, or correct runtimeInputs.`,
      ),
    ),
    ...(hasWorkdir ? [] : [problem(`${id}: its workdir ${task.workdir} does not exist. Make it, or correct workdir.`)]),
  ];
}

/** A folder in the project gets only a warning, because a task may make it. */
function packageProblems({ assets, context }: ModelInSlot): Problem[] {
  return assets.model.packages
    .filter((folder) => !existsSync(inProject(context, folder)))
    .map((folder) =>
      (folder.startsWith("/") ? fault : warning)(
        `packages: ${inProject(context, folder)} does not exist. Install it, or correct the path.`,
      ),
    );
}

async function engineProblems(selection: Selection, context: SlotContext): Promise<Problem[]> {
  const { engineAddress } = await import("../services/sources/container-engine.js");
  try {
    await engineAddress(selection, context);
    return [];
  } catch (error) {
    return [fault(asUserError(error).message.replace(/^(?!service )/, `service "${selection.name}": `))];
  }
}

async function serviceProblems(workspace: Workspace, exportsOf: ExportsOf, name: string): Promise<Problem[]> {
  const selection = select(workspace, name);
  const { service, kind } = selection;
  if (kind === "image") return engineProblems(selection, workspace.context);
  if (needsDownload(selection, workspace.context)) {
    const wanted = condaPackagesOf(selection).join(" ");
    const missing = problemsOf(() => findConda(workspace, selection));
    return missing.length > 0
      ? missing
      : [warning(`service "${name}": its first start will download ${wanted}, which is not checked here.`)];
  }
  const mismatch = versionWarning(selection, workspace.context);
  if (mismatch !== undefined) return [warning(mismatch)];
  let folders: string[] = [];
  const missing = problemsOf(() => (folders = sourceFolders(selection, workspace.context)));
  if (missing.length > 0 || service.command === null || kind === "external") return missing;
  const script = { ...service, command: service.command, hermetic: true };
  const program = missingProgram(workspace, exportsOf, script, [...folders, ...toolFolders(workspace)]);
  return program
    ? [
        fault(
          `service "${name}": it starts ${program}, which is not on its PATH. Install it, or give it a package source.`,
        ),
      ]
    : [];
}

export const checkPrograms: Check = async (subject) => {
  const { workspace, plan } = subject;
  const services = servicesIn(subject);
  const tasks = tasksIn(subject);
  const exportsOf = await exportsIn(workspace);
  const followers = followersIn(workspace.assets);
  // A conda source that is not downloaded yet may provide the task's program.
  const awaitsDownload = ({ requirements }: Task): boolean =>
    requirements.services.some(
      (name) => services.includes(name) && needsDownload(select(workspace, name), workspace.context),
    );
  const { setup } = workspace.assets.model;
  const awaitsSetup = setup.tasks.length > 0 && lacksOf(workspace.context.checkout, { setup }).length > 0;
  const isFollower = (id: string, task: Task): boolean =>
    followers.has(id) || awaitsDownload(task) || (awaitsSetup && !setup.tasks.includes(id));
  const problems = [
    ...(isProgram(bash()) ? [] : [fault("bash is not installed, and tasks run in it. Install it, or put it on PATH.")]),
    ...oldBashWarnings().map((text) => warning(text)),
    ...packageProblems(workspace),
    ...(await Promise.all(services.map((name) => serviceProblems(workspace, exportsOf, name)))).flat(),
    ...tasks.flatMap(([id, task]) => pathProblems(workspace, id, task, isFollower(id, task))),
    ...missingPrograms(workspace, exportsOf, tasks, isFollower),
  ];
  // A cell only gets warnings: it is checked after its units, which may have removed their tools. A unit that really
  // lacked one has already failed.
  return {
    problems: plan ? problems.map(({ text }) => warning(text)) : problems,
    fine: `found for ${services.length} service(s) and ${tasks.length} task(s)`,
  };
};
