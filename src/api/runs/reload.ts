import { asUserError } from "../../model/errors.js";
import type { Workspace, ServiceInputs } from "../../runtime/workspace/workspace.js";
import type { ProjectLoader } from "../project/loader.js";

/** Reads the declaration and `.env` again. If that fails, it reports the error and returns undefined. */
export async function reloadWorkspace(loader: ProjectLoader, paths: string[]): Promise<Workspace | undefined> {
  const { source, notifier } = loader.caller;
  try {
    loader.forget();
    const workspace = await loader.openWorkspace({ isForRun: true });
    if (source.isPrecompiled && paths.some((path) => path.endsWith(".nix")))
      notifier.note("WARN", "a Nix file has changed. To apply it to the declaration, run this command again.");
    return workspace;
  } catch (error) {
    notifier.note("ERROR", asUserError(error).message);
    return undefined;
  }
}

/**
 * Whether two workspaces differ in anything that can affect a service: `.env`, or any part of the model except tasks
 * and workflows.
 */
export function differInServices(left: ServiceInputs, right: ServiceInputs): boolean {
  const factsOf = ({ assets: { model }, dotenv }: ServiceInputs): string =>
    JSON.stringify([dotenv, { ...model, tasks: null, workflows: null }]);
  return factsOf(left) !== factsOf(right);
}
