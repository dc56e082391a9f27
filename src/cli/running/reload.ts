import { asUserError } from "../../model/errors.js";
import type { Workspace } from "../../runtime/workspace/workspace.js";
import type { Invocation } from "../invocation.js";

/** Reads the declaration and `.env` again. If that fails, it prints the error and returns undefined. */
export async function reloadWorkspace(invocation: Invocation, paths: string[]): Promise<Workspace | undefined> {
  try {
    invocation.forgetProject();
    const workspace = await invocation.workspace();
    if (invocation.source.publish === undefined && paths.some((path) => path.endsWith(".nix")))
      invocation.terminal.note(
        "WARN",
        "a Nix file has changed. To apply it to the declaration, run this command again.",
      );
    return workspace;
  } catch (error) {
    invocation.terminal.note("ERROR", asUserError(error).message);
    return undefined;
  }
}

/**
 * Whether two workspaces differ in anything that can affect a service: `.env`, or any part of the model except tasks
 * and workflows.
 */
export function differInServices(left: Workspace, right: Workspace): boolean {
  const factsOf = ({ assets: { model }, dotenv }: Workspace): string =>
    JSON.stringify([dotenv, { ...model, tasks: null, workflows: null }]);
  return factsOf(left) !== factsOf(right);
}
