import { Globs, listMatches } from "../../host/globs.js";
import { asUserError } from "../../model/errors.js";
import { someOf } from "../../model/names.js";
import type { OperationControls } from "../observer.js";
import { restartService } from "../operations/lifecycle.js";
import { currentSelection } from "../services/checks.js";
import { isLeaving } from "../services/client/protocol.js";
import type { Workspace } from "../workspace/workspace.js";
import { mayAffectDeclaration } from "./interest.js";
import { ProjectWatcher } from "./project-watcher.js";

const globsOf = ({ assets }: Workspace, service: string): Globs =>
  new Globs(assets.model.services[service]?.watch ?? []);

/**
 * Restarts each running service whose `watch` globs match a changed path. Returns the matching services that are down.
 */
export async function restartAffected(
  workspace: Workspace,
  services: string[],
  paths: string[],
  controls: OperationControls,
): Promise<string[]> {
  const down: string[] = [];
  for (const name of services) {
    const globs = globsOf(workspace, name);
    const changed = paths.filter((path) => globs.find(path) !== undefined);
    if (changed.length === 0 || controls.stop.signal !== undefined) continue;
    const { state, ...selection } = await currentSelection(workspace, name);
    if (state === undefined || isLeaving(state)) {
      down.push(name);
      continue;
    }
    controls.note("INFO", `${someOf(changed, 3)} changed; restarting service ${name}`);
    await restartService(workspace, selection, controls).catch((error: unknown) =>
      controls.note("ERROR", asUserError(error).message),
    );
  }
  return down;
}

export interface ServiceWatch extends OperationControls {
  /** Starts a service that is down, once its files have changed. */
  start?(name: string): Promise<void>;
  /** Called when the declaration may have changed. If it returns true, the watching ends. */
  isOutdated?(paths: string[]): Promise<boolean>;
}

/** Restarts services when their files change, until the returned function is called. */
export async function watchServices(
  workspace: Workspace,
  services: string[],
  watch: ServiceWatch,
): Promise<() => Promise<void>> {
  const { context, assets } = workspace;
  const all = services.map((name) => globsOf(workspace, name));
  const outputs = new Globs(
    Object.values(assets.model.tasks).flatMap((task) => task.outputs.filter((glob) => !glob.startsWith("!"))),
  );
  for (const [at, globs] of all.entries()) {
    for (const glob of listMatches(context.checkout, globs, { followsLinks: true }).unmatched)
      watch.note(
        "WARN",
        `service "${services[at]}": the glob ${glob} under watch matches no file. Correct it, or remove it.`,
      );
  }
  const watcher = await ProjectWatcher.open(
    context,
    all.flatMap(({ positive }) => positive.map(({ text }) => text)),
    watch,
  );
  const interestIn = (path: string): "declared" | undefined =>
    !outputs.find(path) && (all.some((globs) => globs.find(path)) || (watch.isOutdated && mayAffectDeclaration(path)))
      ? "declared"
      : undefined;
  const follow = async (): Promise<void> => {
    let last = { from: 0, to: 0 };
    for (let paths; (paths = await watcher.next(last, interestIn));) {
      const from = Date.now();
      if (paths.some(mayAffectDeclaration) && (await watch.isOutdated?.(paths))) return;
      for (const name of await restartAffected(workspace, services, paths, watch)) await watch.start?.(name);
      last = { from, to: Date.now() };
    }
  };
  const following = follow().catch((error: unknown) =>
    watch.note("ERROR", `files are no longer watched: ${asUserError(error).message}`),
  );
  return () => (watcher.close(), following);
}
