import { asUserError } from "../../model/errors.js";
import type { Workspace } from "../../runtime/workspace/workspace.js";
import type { Invocation } from "../invocation.js";

/** Reads the declaration and `.env` again. Returns undefined, having said why, if they cannot be used as they are now. */
export async function reloaded(invocation: Invocation, paths: string[]): Promise<Workspace | undefined> {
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

/** Whether services that were started in one workspace would differ in the other. */
export function differInServices(left: Workspace, right: Workspace): boolean {
  const factsOf = ({ assets: { model }, dotenv }: Workspace): string =>
    JSON.stringify([dotenv, { ...model, tasks: null, workflows: null }]);
  return factsOf(left) !== factsOf(right);
}
