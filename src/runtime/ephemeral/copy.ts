import { chmodSync, existsSync, mkdirSync, realpathSync, statSync, writeFileSync } from "node:fs";
import { join, relative } from "node:path";
import { copyTree } from "../../host/trees/copy-tree.js";
import { makePrivateFolder } from "../../host/files.js";
import { freeBytes, pathIn, treeBytes, type TreeEntry } from "../../host/trees/tree.js";
import { budgetRefusal } from "../../kernel/runs/retention.js";
import { preconditionError } from "../../model/errors.js";
import { rootsDirOf, taskStateDirOf } from "../state/paths.js";
import type { Workspace, ModelInSlot } from "../workspace/workspace.js";
import { inCopy, originalOf, repositoryAround } from "../state/copy-layout.js";
import { makeOwnRepository } from "./own-git.js";
import { outwardLinks, replaceLinks } from "./outward-links.js";
import { linkPoetryEnvironment } from "./poetry.js";
import { newMarker, ROOT_MARKER } from "./roots.js";
import { fromSubfolder, isDotenv, selectEntries } from "./selection.js";
import { linkWarnings, retargetInto, rewriteInstalledPaths, virtualEnvWarnings } from "./ways-back.js";

/** Files that come from the Nix store are read-only, but tasks expect to be able to write to their project. */
function makeWritable(copy: string, entries: TreeEntry[]): void {
  for (const { path, kind } of entries) {
    if (kind !== "link") chmodSync(pathIn(copy, path), statSync(pathIn(copy, path)).mode | 0o200);
  }
}

/** Lists what a copy in this context holds, relative to the folder that is copied. */
export function entriesToCopy({ context, assets }: Pick<Workspace, "context" | "assets">): TreeEntry[] {
  const options = assets.model.ephemeral;
  const original = originalOf(context.checkout, options);
  const ours = [context.stateRoot, context.registryDir].filter(existsSync).map((folder) => realpathSync(folder));
  const selection = fromSubfolder(options, relative(original, context.checkout));
  return selectEntries(original, selection, ours, context.cell?.copiesDotenv ? isDotenv : undefined);
}

/** Gives the copy its git, and returns a warning if an option asks for a repository and there is none. */
function addRepository({ context, assets }: ModelInSlot): string[] {
  const { git, scope } = assets.model.ephemeral;
  const repository = repositoryAround(context.checkout);
  if (repository === undefined && (git || scope === "repository"))
    return [`ephemeral.${git ? "git" : "scope"} has no effect, because ${context.checkout} is in no git repository.`];
  if (repository !== undefined && git)
    makeOwnRepository(
      repository,
      inCopy(context, repository),
      scope === "project" ? relative(repository, context.checkout) : "",
    );
  return [];
}

/**
 * Makes the run's root, and copies the project into it. The size limits are checked before anything is copied. Returns
 * warnings about the copy.
 */
export async function makeEphemeralRoot(
  workspace: Workspace,
  runId: string,
  isCanceled: () => boolean,
): Promise<string[]> {
  const { context, project, caller } = workspace;
  const options = workspace.assets.model.ephemeral;
  const roots = makePrivateFolder(rootsDirOf(context));
  const original = originalOf(context.checkout, options);
  const copy = inCopy(context, original);
  const entries = entriesToCopy(workspace);
  if (options.maxCopyBytes > 0 || options.minFreeBytesAfterCopy > 0) {
    const refusal = budgetRefusal(options, treeBytes(original, entries), freeBytes(roots));
    if (refusal !== undefined) throw preconditionError(refusal);
  }
  const path = join(roots, runId);
  mkdirSync(path, 0o700);
  writeFileSync(join(path, ROOT_MARKER), JSON.stringify(newMarker(context, runId)), { mode: 0o600 });
  makePrivateFolder(taskStateDirOf(context));
  await copyTree(original, copy, entries, { isCanceled, retarget: retargetInto(original, copy) });
  if (isCanceled()) return [];
  if (!existsSync(context.root))
    throw preconditionError(`${original} ignores the project's folder. Set ephemeral.scope to "project".`);
  if (project.isReadOnly) makeWritable(copy, entries);
  rewriteInstalledPaths(original, copy, entries);
  // A cell that stands for a run in the checkout keeps its links, because what they share is what it has to find.
  const links = context.cell?.copiesDotenv ? [] : outwardLinks(original, entries);
  const leftOutward = await replaceLinks(copy, links, isCanceled);
  const replaced = new Set(links.flatMap(({ path, isCopied }) => (isCopied ? path : [])));
  const ofPoetry = linkPoetryEnvironment(context.checkout, context.root, caller);
  return [
    ...addRepository(workspace),
    ...leftOutward,
    ...linkWarnings(
      original,
      copy,
      entries.filter(({ path }) => !replaced.has(path)),
    ),
    ...virtualEnvWarnings(original, copy, ofPoetry === undefined ? caller : { VIRTUAL_ENV: ofPoetry }),
  ];
}
