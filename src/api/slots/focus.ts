import { usageError, preconditionError } from "../../model/errors.js";
import { claimState } from "../../runtime/checkout/claim.js";
import { findNamedCheckout, knownCheckouts } from "../../runtime/checkout/find-named.js";
import { settleName } from "../../runtime/checkout/names.js";
import { clearFocus, readFocus, writeFocus } from "../../runtime/state/focus.js";
import { liveEntries } from "../../runtime/state/live.js";
import { checkoutDirNamed } from "../../runtime/state/paths.js";
import { outsidePortsOf } from "../../runtime/workspace/public-urls.js";
import type { FocusedCheckout } from "../data.js";
import type { ProjectLoader } from "../project/loader.js";

/** Gives the plain usual ports to a checkout, by default the caller's. */
export async function focusOn(loader: ProjectLoader, named?: string): Promise<FocusedCheckout> {
  const { assets, context, project, settings } = await loader.openWorkspace({ readOnly: true });
  if (!assets.model.slots.outside)
    throw preconditionError("the usual ports serve no caller from outside a slot. Set slots.outside to true.");
  if (context.network === "shared")
    throw preconditionError(
      `the shared network mode leaves the usual ports alone. ${settings.NIXFIED_NETWORK ? "Unset NIXFIED_NETWORK" : 'Set slots.network to "auto"'}.`,
    );
  if (project.parent?.isBorrowed) throw usageError("focus cannot be changed from a run with fresh data");
  const paths = await loader.openCheckout();
  const { path } = findNamedCheckout(paths, named ?? paths.checkout, loader.caller.cwd);
  const checkoutDir = checkoutDirNamed(paths, claimState(paths, path, loader.caller.notifier).name);
  settleName({ ...paths, checkout: path, checkoutDir });
  writeFocus(paths, checkoutDir);
  const isUp = liveEntries(paths).some(
    (entry) => entry.kind === "service" && entry.context.checkoutDir === checkoutDir && outsidePortsOf(entry.context),
  );
  return { name: findNamedCheckout(paths, path, loader.caller.cwd).name, path, isUp };
}

/** Ends the focus. Returns the name of the checkout that had it, or null if none did or that one is gone. */
export async function endFocus(loader: ProjectLoader): Promise<string | null> {
  const paths = await loader.openCheckout();
  const focused = readFocus(paths)?.checkoutDir;
  clearFocus(paths);
  return knownCheckouts(paths).find(({ checkoutDir }) => checkoutDir === focused)?.name ?? null;
}
