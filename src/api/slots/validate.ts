import { realpathSync } from "node:fs";
import type { EnvironmentCheck } from "../../kernel/isolation/report.js";
import type { NetworkMode } from "../../kernel/slots/network-modes.js";
import type { Slot } from "../../kernel/slots/slots.js";
import { openWorkspace } from "../../runtime/checkout/open-workspace.js";
import { takenPortFix } from "../../runtime/services/addresses/strangers.js";
import { portStatuses, type PortStatus } from "../../runtime/validation/port-holders.js";
import { CHECKS, validateSlot } from "../../runtime/validation/validate.js";
import { readAssets } from "../../runtime/workspace/assets.js";
import { withoutPasswords } from "../../runtime/workspace/workspace.js";
import { installation } from "../installation.js";
import type { Caller, ProjectLoader } from "../project/loader.js";

/** Finds out who listens on each of the slot's ports. `fix` is the advice for one that is taken. */
export async function checkSlotPorts(loader: ProjectLoader): Promise<Slot & { ports: PortStatus[]; fix: string }> {
  const workspace = await loader.openWorkspace();
  const { context } = workspace;
  return { env: context.env, slot: context.slot, ports: await portStatuses(workspace), fix: takenPortFix(context) };
}

/** Runs the checks of `validate-env`, and changes nothing. */
export async function validateEnvironment(
  loader: ProjectLoader,
): Promise<Slot & { network: NetworkMode; checks: EnvironmentCheck[] }> {
  const workspace = await loader.openWorkspace({ readOnly: true, isDiagnosis: true });
  const { env, slot, network = "shared" } = workspace.context;
  return { env, slot, network, checks: await validateSlot({ workspace, ports: () => portStatuses(workspace) }) };
}

/** Runs the same checks on the compiled files of a declaration that is only drafted. */
export async function validateDraft(
  { env, notifier }: Caller,
  { root, files, isFlake }: { root: string; files: Record<string, string>; isFlake: boolean },
): Promise<EnvironmentCheck[]> {
  const project = {
    assets: readAssets({ files }),
    source: { files },
    checkout: realpathSync.native(root),
    isReadOnly: false,
    program: installation.program,
    parent: undefined,
  };
  const opened = await openWorkspace(project, { caller: env, exclude: [], mayLease: false, readOnly: true, notifier });
  const workspace = withoutPasswords(opened);
  // A flake's programs come from nixpkgs, once it is built.
  const checks = Object.fromEntries(Object.entries(CHECKS).filter(([name]) => !isFlake || name !== "programs"));
  return validateSlot({ workspace, ports: () => portStatuses(workspace) }, checks);
}
