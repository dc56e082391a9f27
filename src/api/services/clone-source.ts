import { existsSync } from "node:fs";
import { isAbsolute, join, relative, resolve } from "node:path";
import { realPathOf } from "../../host/files.js";
import { preconditionError, usageError } from "../../model/errors.js";
import { findNamedCheckout } from "../../runtime/checkout/find-named.js";
import { slotWithData } from "../../runtime/checkout/slot-with-data.js";
import { repositoryAround } from "../../runtime/state/copy-layout.js";
import type { Workspace } from "../../runtime/workspace/workspace.js";
import type { Caller } from "../project/loader.js";

/**
 * Resolves `--from` to a checkout. If this project is in a subfolder of its repository and `path` is the root of
 * another worktree, the result is the same subfolder of that worktree.
 */
function checkoutAt(path: string, checkout: string): string {
  const inner = join(path, relative(repositoryAround(checkout) ?? checkout, checkout));
  return realPathOf(existsSync(join(path, ".git")) && existsSync(inner) ? inner : path);
}

/** Opens the slot that `clone` copies from, in the checkout that `--from` names. */
export async function openCloneSource(
  caller: Caller,
  workspace: Workspace,
  service: string,
  named: string,
): Promise<Workspace> {
  const { context } = workspace;
  const path = resolve(caller.cwd, named);
  const isPath = isAbsolute(named) || named.startsWith(".") || existsSync(join(path, ".git"));
  if (isPath && !existsSync(path)) throw usageError(`--from: ${path} does not exist`);
  const checkout = isPath ? checkoutAt(path, context.checkout) : findNamedCheckout(context, named, caller.cwd).path;
  const { source, isUsed } = await slotWithData(caller, workspace, service, checkout);
  if (source.context.slotDir === context.slotDir)
    throw usageError(`--from: ${checkout} is this checkout. Name another worktree.`);
  if (!isUsed)
    throw preconditionError(
      `--from: ${checkout} has no data of this project in the environment ${context.env}. Start the service there once.`,
    );
  return source;
}
