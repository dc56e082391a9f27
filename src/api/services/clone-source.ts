import { existsSync } from "node:fs";
import { isAbsolute, join, relative, resolve } from "node:path";
import { namesIn, realPathOf } from "../../host/files.js";
import { preconditionError, usageError } from "../../model/errors.js";
import { findNamedCheckout } from "../../runtime/checkout/find-named.js";
import { openWorkspace } from "../../runtime/checkout/open-workspace.js";
import { repositoryAround } from "../../runtime/state/copy-layout.js";
import { serviceDirOf } from "../../runtime/state/paths.js";
import { inSlot, type Workspace } from "../../runtime/workspace/workspace.js";
import type { Caller } from "../project/loader.js";

/**
 * Resolves `--from` to a checkout. If this project is in a subfolder of its repository and `path` is the root of
 * another worktree, the result is the same subfolder of that worktree.
 */
function checkoutAt(path: string, checkout: string): string {
  const inner = join(path, relative(repositoryAround(checkout) ?? checkout, checkout));
  return realPathOf(existsSync(join(path, ".git")) && existsSync(inner) ? inner : path);
}

/**
 * Opens the slot that `clone` copies from, in the `--from` checkout and the current environment. If exactly one slot
 * there has data for the service, it is chosen; otherwise that checkout's default slot is.
 */
export async function openCloneSource(
  { cwd, env, notifier }: Caller,
  workspace: Workspace,
  service: string,
  named: string,
): Promise<Workspace> {
  const { project, context } = workspace;
  const path = resolve(cwd, named);
  const isPath = isAbsolute(named) || named.startsWith(".") || existsSync(join(path, ".git"));
  if (isPath && !existsSync(path)) throw usageError(`--from: ${path} does not exist`);
  const checkout = isPath ? checkoutAt(path, context.checkout) : findNamedCheckout(context, named, cwd).path;
  const variables = Object.fromEntries(
    Object.entries({ ...env, PROJECT_ENV: context.env }).filter(([name]) => name !== "NIX_ENV"),
  );
  const usual = await openWorkspace(
    { ...project, checkout, parent: undefined },
    { caller: variables, exclude: [], mayLease: false, readOnly: true, notifier },
  );
  const slots = namesIn(join(usual.context.checkoutDir, "slots")).flatMap((name) =>
    name.replace(/-\d+$/, "") === context.env
      ? inSlot(usual, { env: context.env, slot: Number(name.split("-").at(-1)) })
      : [],
  );
  const filled = slots.filter((other) => existsSync(join(serviceDirOf(other.context, service), "data")));
  const source = filled.length === 1 ? (filled[0] as Workspace) : usual;
  if (source.context.slotDir === context.slotDir)
    throw usageError(`--from: ${checkout} is this checkout. Name another worktree.`);
  if (slots.length === 0)
    throw preconditionError(
      `--from: ${checkout} has no data of this project in the environment ${context.env}. Start the service there once.`,
    );
  return source;
}
