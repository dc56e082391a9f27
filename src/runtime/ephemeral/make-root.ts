import { join } from "node:path";
import { isInside, makePrivateFolder, writeAtomically } from "../../host/files.js";
import { taskStateDirOf } from "../state/paths.js";
import type { Workspace } from "../workspace/workspace.js";
import { newMarker, ROOT_MARKER } from "./roots.js";

/** Makes the folder for a run's throwaway data. For an ephemeral run it also copies the project, and returns warnings. */
export async function makeRoot(workspace: Workspace, runId: string, isCanceled: () => boolean): Promise<string[]> {
  const { context } = workspace;
  const root = context.ephemeralRoot as string;
  if (isInside(context.root, root)) return (await import("./copy.js")).makeEphemeralRoot(workspace, runId, isCanceled);
  writeAtomically(join(root, ROOT_MARKER), JSON.stringify(newMarker(context, runId)));
  makePrivateFolder(taskStateDirOf(context));
  return [];
}
