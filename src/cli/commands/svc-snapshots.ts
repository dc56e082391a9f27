import { existsSync } from "node:fs";
import { join, relative, resolve } from "node:path";
import { namesIn, realPathOf } from "../../host/files.js";
import { STOP_EXIT_CODES } from "../../kernel/runs/verdict.js";
import { preconditionError, usageError } from "../../model/errors.js";
import { openWorkspace } from "../../runtime/checkout/open-workspace.js";
import type { OperationControls } from "../../runtime/observer.js";
import {
  cloneData,
  DEFAULT_SNAPSHOT,
  listSnapshots,
  rollBack,
  takeSnapshot,
} from "../../runtime/operations/snapshots.js";
import { repositoryAround } from "../../runtime/state/copy-layout.js";
import { serviceDirOf } from "../../runtime/state/paths.js";
import { inSlot, type Workspace } from "../../runtime/workspace/workspace.js";
import type { Invocation } from "../invocation.js";

/**
 * Resolves `--from` to a checkout. If this project is in a subfolder of its repository and `path` is the root of
 * another worktree, the result is the same subfolder of that worktree.
 */
function checkoutAt(path: string, { context: { checkout } }: Workspace): string {
  const inner = join(path, relative(repositoryAround(checkout) ?? checkout, checkout));
  return realPathOf(existsSync(join(path, ".git")) && existsSync(inner) ? inner : path);
}

/**
 * Opens the slot that `clone` copies from, in the `--from` checkout and the current environment. If exactly one slot
 * there has data for the service, it is chosen; otherwise that checkout's default slot is.
 */
async function openSource(
  { caller, args, notifier }: Invocation,
  workspace: Workspace,
  service: string,
): Promise<Workspace> {
  const named = args.text("from");
  if (named === undefined) throw usageError("clone needs --from <checkout>, the folder of another worktree");
  if (!existsSync(named)) throw usageError(`--from: ${resolve(named)} does not exist`);
  const { project, context } = workspace;
  const checkout = checkoutAt(resolve(named), workspace);
  const variables = Object.fromEntries(
    Object.entries({ ...caller, PROJECT_ENV: context.env }).filter(([name]) => name !== "NIX_ENV"),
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

/** Carries out `snapshot`, `rollback`, `clone` or `list-snapshots`. */
export async function runSnapshotOp(
  invocation: Invocation,
  workspace: Workspace,
  service: string,
  op: string,
  words: string[],
): Promise<number> {
  const { terminal, json } = invocation;
  const [name, extra] = words;
  if (extra !== undefined) throw usageError(`${op} takes one name, but got ${JSON.stringify(extra)} too`);
  if (op === "list-snapshots") {
    const all = listSnapshots(workspace, service);
    invocation.report(all, () => all.map((snapshot) => `${snapshot.name}  ${snapshot.createdAt}`));
    return 0;
  }
  terminal.keepsStdoutClear ||= workspace.project.parent !== undefined;
  const source = op === "clone" ? await openSource(invocation, workspace, service) : undefined;
  return invocation.stoppable(async (stop) => {
    const controls: OperationControls = { stop, note: (level, message) => terminal.note(level, message) };
    const result =
      source !== undefined
        ? await cloneData(workspace, source, service, controls).then(() => ({ from: source.context.checkout }))
        : op === "rollback"
          ? await rollBack(workspace, service, name, controls)
          : await takeSnapshot(workspace, service, name ?? DEFAULT_SNAPSHOT, controls);
    if (json && stop.signal === undefined) terminal.json({ service, ...result });
    return stop.signal === undefined ? 0 : STOP_EXIT_CODES[stop.signal];
  });
}
