import { join } from "node:path";
import { makePrivateFolder, writeAtomically } from "../../host/files.js";
import { taskStateDirOf } from "../state/paths.js";
import type { Workspace } from "../workspace/workspace.js";
import { newMarker, ROOT_MARKER } from "./roots.js";

/** Makes the folder for a run's throwaway data. For an ephemeral run it also copies the project into it. */
export async function makeRoot(workspace: Workspace, runId: string, isCanceled: () => boolean): Promise<void> {
  const { context } = workspace;
  const root = context.ephemeralRoot as string;
  if (context.root === join(root, "source"))
    return (await import("./copy.js")).makeEphemeralRoot(workspace, runId, isCanceled);
  writeAtomically(join(root, ROOT_MARKER), JSON.stringify(newMarker(context, runId)));
  makePrivateFolder(taskStateDirOf(context));
}
