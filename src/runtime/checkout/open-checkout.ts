import { existsSync } from "node:fs";
import { errorCode } from "../../host/files.js";
import type { Variables } from "../../kernel/variables/environment.js";
import { UserError } from "../../model/errors.js";
import type { Notifier } from "../observer.js";
import { readLeases } from "../slots/lease-files.js";
import { findState } from "../state/checkout-record.js";
import { enterState } from "../state/enter.js";
import { allEntries } from "../state/live.js";
import { checkoutPathsFor, projectPathsFor, type CheckoutPaths } from "../state/paths.js";
import type { Project } from "../workspace/workspace.js";
import { cleanUpAfterGone, stopReplaced } from "./gone.js";
import { claimState } from "./claim.js";
import { settleName } from "./names.js";
import { traceWorktree } from "./worktree-trace.js";

/** Finds the checkout's state, and changes nothing. */
export function checkoutPathsOf({ parent, assets, checkout }: Project, caller: Variables): CheckoutPaths {
  if (parent !== undefined) return parent.context;
  const project = projectPathsFor(assets.model.project.id, caller);
  return checkoutPathsFor(project, checkout, findState(project, checkout).name, caller);
}

/** Finds the checkout's state, records it if it is new or has moved, and cleans up after checkouts that are gone. */
export async function openCheckout(
  { parent, assets, checkout }: Project,
  caller: Variables,
  notifier: Notifier,
): Promise<CheckoutPaths> {
  if (parent !== undefined) {
    enterState(parent.context);
    return parent.context;
  }
  const project = projectPathsFor(assets.model.project.id, caller);
  let choice = findState(project, checkout);
  enterState(checkoutPathsFor(project, checkout, choice.name, caller));
  if (choice.kind === "inherited") await stopReplaced(project, choice.name);
  try {
    if (choice.kind !== "known") choice = claimState(project, checkout, notifier);
  } catch (error) {
    // Ignore a failure to record a new checkout: on a full disk, commands such as `ports` and `stop-run` must still
    // work.
    const isSystemError = !(error instanceof UserError) && errorCode(error) !== undefined;
    if (choice.kind !== "new" || choice.displaced !== undefined || !isSystemError) throw error;
  }
  const users = [...readLeases(project), ...allEntries(project).map(({ context }) => context)];
  if (users.some((user) => !existsSync(user.checkout))) await cleanUpAfterGone(project);
  const paths = checkoutPathsFor(project, checkout, choice.name, caller);
  settleName(paths);
  traceWorktree(paths);
  return paths;
}
