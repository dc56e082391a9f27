import { activeServices, type ModelInSlot } from "../../runtime/workspace/workspace.js";
import type { ProjectLoader } from "../project/loader.js";
import { afterSetup } from "./after-setup.js";
import { preparedRun, type PreparedRun } from "./prepared-run.js";
import { jobFor, type RunRequest } from "./request.js";

export const watchesFiles = (workspace: ModelInSlot): boolean =>
  activeServices(workspace).some((name) => workspace.assets.model.services[name]?.watch.length);

async function prepareInSlot(loader: ProjectLoader, request: RunRequest): Promise<PreparedRun> {
  const job = jobFor(await loader.openProject(), request);
  const workspace = await loader.openWorkspace({ isForRun: true });
  const isDev = request.target.kind === "command" && request.target.id === "dev";
  if (!isDev || job.ephemeral || !watchesFiles(workspace)) return preparedRun(workspace, job);
  const { withWatchedServices } = await import("../../runtime/watching/dev-job.js");
  return preparedRun(workspace, withWatchedServices(job));
}

/** Prepares a run of a task or a workflow. */
export async function prepareRun(loader: ProjectLoader, request: RunRequest): Promise<PreparedRun> {
  // Make the job first, so that a mistyped target sets nothing up and takes no lease.
  const { target, ephemeral, freshData } = jobFor(await loader.openProject(), request);
  const isPlain = !ephemeral && !request.args?.length;
  return afterSetup(loader, {
    target: target.id,
    sparesData: ephemeral || freshData,
    task: target.kind === "task" ? { id: target.id, isPlain } : undefined,
    prepare: (isForSetup) => prepareInSlot(loader, isForSetup ? { ...request, force: true } : request),
  });
}
