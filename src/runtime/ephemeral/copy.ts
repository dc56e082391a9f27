import { chmodSync, existsSync, realpathSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { dir as makeTemporaryFolder } from "tmp-promise";
import { copyTree } from "../../host/copy-tree.js";
import { isInside, makePrivateFolder } from "../../host/files.js";
import { freeBytes, pathIn, treeBytes, type TreeEntry } from "../../host/tree.js";
import { budgetRefusal } from "../../kernel/retention.js";
import { preconditionError } from "../../model/errors.js";
import { rootsDirOf, taskStateDirOf, type SlotContext } from "../state/paths.js";
import type { Workspace } from "../workspace/workspace.js";
import { newMarker, ROOT_MARKER } from "./roots.js";
import { selectEntries } from "./selection.js";

/** Points absolute links into the checkout at the copy instead, so that the run cannot write to the original. */
function retargetInto(original: string, copy: string): (target: Buffer) => Buffer {
  return (target) =>
    isInside(target.toString("utf8"), original)
      ? Buffer.concat([Buffer.from(copy), target.subarray(Buffer.byteLength(original))])
      : target;
}

/** Files that come from the Nix store are read-only, but tasks expect to be able to write to their project. */
function makeWritable(context: SlotContext, entries: TreeEntry[]): void {
  for (const { path, kind } of entries) {
    if (kind !== "link") chmodSync(pathIn(context.root, path), statSync(pathIn(context.root, path)).mode | 0o200);
  }
}

/** Makes the run's root, and copies the project into it. The size limits are checked before anything is copied. */
export async function makeEphemeralRoot(workspace: Workspace, runId: string, isCanceled: () => boolean): Promise<void> {
  const { context, project } = workspace;
  const options = workspace.assets.model.ephemeral;
  const roots = makePrivateFolder(rootsDirOf(context));
  const ours = [context.stateRoot, context.registryDir].filter(existsSync).map((folder) => realpathSync(folder));
  const entries = selectEntries(context.checkout, options, ours);
  if (options.maxCopyBytes > 0 || options.minFreeBytesAfterCopy > 0) {
    const refusal = budgetRefusal(options, treeBytes(context.checkout, entries), freeBytes(roots));
    if (refusal !== undefined) throw preconditionError(refusal);
  }
  const { path } = await makeTemporaryFolder({ tmpdir: roots, name: runId, mode: 0o700, keep: true });
  writeFileSync(join(path, ROOT_MARKER), JSON.stringify(newMarker(context, runId)), { mode: 0o600 });
  makePrivateFolder(taskStateDirOf(context));
  await copyTree(context.checkout, context.root, entries, {
    isCanceled,
    retarget: retargetInto(context.checkout, context.root),
  });
  if (project.isReadOnly && !isCanceled()) makeWritable(context, entries);
}
