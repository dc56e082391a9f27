import { Globs } from "../../host/globs/globs.js";
import { listMatches } from "../../host/globs/list-matches.js";
import type { Plan } from "../../kernel/runs/plan.js";
import { asUserError } from "../../model/errors.js";
import type { OperationControls } from "../observer.js";
import type { Workspace } from "../workspace/workspace.js";
import { mayAffectDeclaration } from "./interest.js";
import { ProjectWatcher } from "./project-watcher.js";
import { restartAffected, watchGlobsOf, type RestartControls } from "./restarts.js";

export interface ServiceWatch extends RestartControls {
  /** Called when the declaration may have changed. If it returns true, the watching ends. */
  isOutdated?(paths: string[]): Promise<boolean>;
  /** False for a service that was stopped on purpose, which no change starts again. */
  isWanted?(service: string): boolean;
}

export interface WatchedServices {
  /** Begins to restart services, also for the changes that have come since the watch was opened. */
  follow(): void;
  close(): Promise<void>;
}

interface ChangeHandler extends Pick<ServiceWatch, "isOutdated"> {
  onChange(paths: string[]): Promise<unknown>;
}

/** Restarts a plan's services when their files change. */
export function watchServices(workspace: Workspace, plan: Plan, watch: ServiceWatch): Promise<WatchedServices> {
  const wanted = (): string[] => plan.services.filter((name) => watch.isWanted?.(name) ?? true);
  const onChange = (paths: string[]): Promise<boolean> => restartAffected(workspace, wanted(), paths, watch);
  return watchFilesOf(workspace, plan, watch, { isOutdated: watch.isOutdated, onChange });
}

/** Watches the files of a plan's services. */
export async function watchFilesOf(
  workspace: Workspace,
  plan: Plan,
  controls: OperationControls,
  { isOutdated, onChange }: ChangeHandler,
): Promise<WatchedServices> {
  const { context, assets } = workspace;
  const { services } = plan;
  const all = services.map((name) => watchGlobsOf(workspace, name));
  const tasks = plan.units.flatMap(({ taskId }) => assets.model.tasks[taskId] ?? []);
  const outputs = new Globs(tasks.flatMap((task) => task.outputs.filter((glob) => !glob.startsWith("!"))));
  for (const [at, globs] of all.entries()) {
    for (const glob of (await listMatches(context.checkout, globs, { followsLinks: true })).unmatched)
      controls.note(
        "WARN",
        `service "${services[at]}": the glob ${glob} under watch matches no file. Correct it, or remove it.`,
      );
  }
  const watcher = await ProjectWatcher.open(context, all, controls);
  const interestIn = (path: string): "declared" | undefined =>
    !outputs.find(path) && (all.some((globs) => globs.find(path)) || (isOutdated && mayAffectDeclaration(path)))
      ? "declared"
      : undefined;
  const follow = async (): Promise<void> => {
    let last = { from: 0, to: Date.now() };
    for (let paths; (paths = await watcher.next(last, interestIn));) {
      const from = Date.now();
      if (paths.some(mayAffectDeclaration) && (await isOutdated?.(paths))) return;
      await onChange(paths);
      last = { from, to: Date.now() };
    }
  };
  let following: Promise<void> | undefined;
  return {
    follow() {
      following = follow().catch((error: unknown) =>
        controls.note("ERROR", `files are no longer watched: ${asUserError(error).message}`),
      );
    },
    async close() {
      watcher.close();
      await following;
    },
  };
}
