import { whyNoGateway } from "../../host/network/gateway.js";
import { requestedNetwork } from "../../kernel/slots/network-modes.js";
import { refuseWithoutNamespaces, whyNotPrivate } from "../network/choose-mode.js";
import { checkUsualPorts } from "../services/addresses/check-usual-ports.js";
import { socketFileWarning } from "../services/spec/socket-files.js";
import type { Workspace } from "../workspace/workspace.js";
import { warning, type Check } from "./problem.js";
import { servicesIn } from "./scope.js";

/** Describes the network mode, the setting that chose it, and how to get a stronger one. */
function describeMode({ assets: { model }, settings, context, project }: Workspace): string {
  const { network = "shared" } = context;
  if (project.parent !== undefined) return `${network}, as in the run that this call is part of`;
  const origin = settings.NIXFIED_NETWORK ? "NIXFIED_NETWORK" : "slots.network";
  const chosen = `${network}, because ${origin} is "${requestedNetwork(model, settings)}"`;
  if (network === "private") return chosen;
  const obstacle = whyNotPrivate();
  const moving = model.slots.moveListeners ? ", and the listeners of Node, Python and Ruby are moved" : "";
  const stronger = obstacle === undefined ? `"auto" would give private` : `for private, ${obstacle}`;
  return network === "routed" || obstacle === undefined
    ? `${chosen}${network === "routed" ? moving : ""}; ${stronger}`
    : `${chosen}; "auto" would give routed; ${stronger}`;
}

export const checkNetwork: Check = async (subject) => {
  const { workspace, plan } = subject;
  // A cell has already joined its network, so these advance checks would tell nothing.
  if (plan !== undefined) return { problems: [], fine: workspace.context.network ?? "shared" };
  const fine = describeMode(workspace);
  if (workspace.context.network !== "private") {
    const stranger =
      checkUsualPorts(workspace, servicesIn(subject)) ?? socketFileWarning(workspace, servicesIn(subject));
    return { fine, problems: stranger === undefined ? [] : [warning(fine), warning(stranger)] };
  }
  refuseWithoutNamespaces(workspace);
  const lack = whyNoGateway();
  return { fine, problems: lack === undefined ? [] : [warning(`${fine}, with loopback only: ${lack}`)] };
};
