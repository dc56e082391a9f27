import { whyNoGateway } from "../../host/network/gateway.js";
import { whyNamespacesFail } from "../../host/network/namespaces.js";
import { preconditionError, type UserError } from "../../model/errors.js";
import type { Workspace } from "../workspace/workspace.js";

/**
 * Says why `auto` falls back to `routed` on this machine. A missing gateway counts, because `private` would then cut
 * tasks off from other hosts without the user having asked for that.
 */
export function whyNotPrivate(): string | undefined {
  return whyNamespacesFail() ?? whyNoGateway();
}

export const noPrivateNetwork = (cause: string): UserError =>
  preconditionError(
    `there can be no private network: ${cause}.`,
    'The routed mode needs no namespaces: set NIXFIED_NETWORK=routed, or slots.network to "auto".',
  );

/** Exits 3 if the mode is `private` and the machine refuses namespaces. A call inside a run needs no second check. */
export function refuseWithoutNamespaces({ context, project }: Pick<Workspace, "context" | "project">): void {
  const obstacle = context.network === "private" && project.parent === undefined ? whyNamespacesFail() : undefined;
  if (obstacle !== undefined) throw noPrivateNetwork(obstacle);
}
