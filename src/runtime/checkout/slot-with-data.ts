import { existsSync } from "node:fs";
import { join } from "node:path";
import { namesIn } from "../../host/files.js";
import type { Variables } from "../../kernel/variables/environment.js";
import type { Notifier } from "../observer.js";
import { serviceDirOf } from "../state/paths.js";
import { inSlot, type Workspace } from "../workspace/workspace.js";
import { openWorkspace } from "./open-workspace.js";

/**
 * Opens another checkout's slot in the current environment. If exactly one slot there has data for the service, it is
 * chosen; otherwise that checkout's default slot is. `isUsed` is false if it has no slot in this environment.
 */
export async function slotWithData(
  { env, notifier }: { env: Variables; notifier: Notifier },
  { project, context }: Workspace,
  service: string,
  checkout: string,
): Promise<{ source: Workspace; isUsed: boolean }> {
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
  return { source: filled.length === 1 ? (filled[0] as Workspace) : usual, isUsed: slots.length > 0 };
}
