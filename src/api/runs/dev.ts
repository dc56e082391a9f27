import { usageError } from "../../model/errors.js";
import { devJob } from "../../runtime/watching/dev-job.js";
import { activeServices } from "../../runtime/workspace/workspace.js";
import type { Notifier } from "../controls.js";
import type { ProjectLoader } from "../project/loader.js";
import { afterSetup } from "./after-setup.js";
import { watchesFiles } from "./prepare.js";
import { preparedRun, type PreparedRun } from "./prepared-run.js";
import { differInServices, reloadWorkspace } from "./reload.js";
import type { RunPlace } from "./request.js";

type DevRequest = RunPlace & { watch: boolean };

/**
 * Prepares the default `dev`, which keeps every service up until it is stopped. When the services' declaration changes,
 * one run ends and another begins.
 */
export function prepareDev(loader: ProjectLoader, request: DevRequest, notifier: Notifier): Promise<PreparedRun> {
  const sparesData = request.ephemeral || request.freshData;
  return afterSetup(loader, { target: "dev", sparesData, prepare: () => prepareInSlot(loader, request, notifier) });
}

async function prepareInSlot(loader: ProjectLoader, request: DevRequest, notifier: Notifier): Promise<PreparedRun> {
  let latest = await loader.openWorkspace({ isForRun: true });

  function prepareOnLatest(): PreparedRun {
    const workspace = latest;
    if (activeServices(workspace).length === 0)
      notifier.note("SKIP", 'no service is enabled. Add services, or declare "task.dev" or "workflow.dev".');
    const ephemeral = request.ephemeral === true || workspace.project.isReadOnly;
    if (ephemeral && request.watch)
      throw usageError("dev in a copy sees no change of your files, so it does not go with --watch");
    const isOutdated = async (paths: string[]): Promise<boolean> => {
      const now = await reloadWorkspace(loader, paths);
      if (now !== undefined && differInServices(now, workspace)) latest = now;
      return latest !== workspace;
    };
    const watches = !ephemeral && (request.watch || watchesFiles(workspace));
    const job = devJob({ ephemeral, freshData: request.freshData }, watches ? isOutdated : undefined);
    return preparedRun(workspace, job);
  }

  const first = prepareOnLatest();
  return {
    ...first,
    async start(controls) {
      for (let run = first; ; run = prepareOnLatest()) {
        const before = latest;
        const record = await run.start(controls);
        if (latest === before || record.exitCode !== 0) return record;
      }
    },
  };
}
