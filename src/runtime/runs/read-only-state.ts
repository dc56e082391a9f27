// A sandbox often mounts the state folder read-only. A run with fresh data needs nothing from it, and so keeps its own
// state in the temporary folder.
import { lstatSync } from "node:fs";
import { join } from "node:path";
import { errorCode, isForbidden, makePrivateFolder } from "../../host/files.js";
import { withLockSync } from "../../host/processes/lock.js";
import { ownUid } from "../../host/trees/writers.js";
import { preconditionError, type UserError } from "../../model/errors.js";
import { shortDigest } from "../../model/names.js";
import type { Notifier } from "../observer.js";
import { settingsThatAllow } from "../../model/sandbox-settings.js";
import { findState } from "../state/checkout-record.js";
import { enterState } from "../state/enter.js";
import {
  checkoutPathsFor,
  projectLockOf,
  projectPathsFor,
  slotDirOf,
  type CheckoutPaths,
  type ProjectPaths,
  type SlotContext,
} from "../state/paths.js";
import type { Workspace } from "../workspace/workspace.js";
import { recoverCrashed } from "./recovery.js";

/** It really tries to write, because some sandboxes forbid what the permissions allow. */
function whyReadOnly(context: ProjectPaths): string | undefined {
  try {
    withLockSync(projectLockOf(context), () => undefined);
    return undefined;
  } catch (error) {
    if (isForbidden(error)) return errorCode(error);
    throw error;
  }
}

/** Explains why a run on the slot's own data cannot start. Undefined if the state folder can be written to. */
export function readOnlyStateError(context: ProjectPaths, need: "data" | "detach" = "data"): UserError | undefined {
  const code = whyReadOnly(context);
  if (code === undefined) return undefined;
  const why =
    need === "data"
      ? "the slot's own data is in it. Run with --fresh-data"
      : "a detached run keeps its output there. Run without --detach";
  return preconditionError(
    `the state folder ${context.stateRoot} is read-only here (${code}), and ${why}, make that folder writable, or point NIXFIED_STATE_DIR at one that is. ${settingsThatAllow("state")}`,
  );
}

/** The name is always the same, so that runs in sandboxes that share the temporary folder see each other. */
function makeStandIn({ tmpBase, stateRoot }: SlotContext): string {
  const folder = makePrivateFolder(join(tmpBase, `nixfied-state-${ownUid()}-${shortDigest(stateRoot)}`));
  const entry = lstatSync(folder);
  if (!entry.isDirectory() || entry.uid !== ownUid() || (entry.mode & 0o077) !== 0)
    throw preconditionError(`${folder} must be a folder that only this user can open. Remove it, or set TMPDIR.`);
  return folder;
}

/** The checkout's state in the folder that stands in for a read-only one. */
export function standInFor({ context, assets, caller }: Workspace): CheckoutPaths {
  const variables = { ...caller, NIXFIED_STATE_DIR: makeStandIn(context) };
  const project = projectPathsFor(assets.model.project.id, variables);
  const paths = checkoutPathsFor(project, context.checkout, findState(project, context.checkout).name, variables);
  enterState(paths);
  return paths;
}

/** For a run that borrows a slot: if the state folder is read-only, returns the workspace with one that stands in. */
export async function withWritableState(workspace: Workspace, notifier: Notifier): Promise<Workspace> {
  const { context } = workspace;
  if (whyReadOnly(context) === undefined) return workspace;
  const { stateRoot, projectDir } = context;
  const paths = standInFor(workspace);
  await recoverCrashed(paths);
  notifier.note(
    "INFO",
    `the state folder ${stateRoot} is read-only here, so this run keeps its state in ${paths.stateRoot}`,
  );
  return {
    ...workspace,
    // The host cannot see this run, so it stays out of the slot that the host is most likely to use next.
    isUnleased: true,
    context: { ...context, ...paths, slotDir: slotDirOf(paths, context), readOnlyState: { stateRoot, projectDir } },
  };
}
