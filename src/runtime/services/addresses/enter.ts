import { warnOfDroppedData } from "../../network/dropped-data.js";
import { offerOutside } from "../../network/outside/offers.js";
import { daemonWarner } from "../../network/other-slots-daemons.js";
import type { Session } from "../../sessions/session.js";
import type { ServiceInputs } from "../../workspace/workspace.js";
import { layoutOf } from "../spec/network-layout.js";
import { joinNetwork, type JoinRequest } from "./join.js";

/** Makes the commands that a session starts from now on run in the slot's network. */
export async function enterNetwork(session: Session, workspace: ServiceInputs, joining: JoinRequest): Promise<void> {
  const { context, assets } = workspace;
  const layout = layoutOf(workspace);
  const endpoints = [...Object.values(layout.services).flat(), ...Object.values(layout.external)];
  const usualPorts = endpoints.flatMap((endpoint) => endpoint.usualPorts);
  // The cells of `test-isolation` have their own rules for what they share and leave running.
  const looksForDaemons = joining.services.length > 0 && usualPorts.length > 0 && context.cell === undefined;
  const warnOfDaemons = looksForDaemons ? daemonWarner(context, assets.model, joining.warn) : undefined;
  const finishDroppedData =
    context.network === "routed" && usualPorts.length > 0
      ? warnOfDroppedData(session.entry, usualPorts, joining.warn)
      : undefined;
  let withdrawOffers: (() => Promise<void>) | undefined = undefined;
  const beforeLeaving = async (): Promise<void> => {
    await withdrawOffers?.();
    await finishDroppedData?.();
    warnOfDaemons?.();
  };
  session.network = await joinNetwork(context, layout, { ...joining, entry: session.entry, beforeLeaving });
  // A task may listen on a usual port, as a project's own `dev` does. In `routed` mode it is offered once it is moved.
  const endpointsOfTasks = context.network === "private" ? layout.tasks : [];
  const offering = { endpoints: endpointsOfTasks, service: session.entry.id, warn: () => undefined };
  withdrawOffers = await offerOutside(context, session.network, offering);
  warnOfDaemons?.();
}
