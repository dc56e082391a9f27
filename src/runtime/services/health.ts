// What a running service's keeper finds when it is asked to look at its server.
import { systemPorts } from "../../host/observing/open-handles.js";
import type { Verdict } from "../../kernel/services/probe-verdicts.js";
import { fixedUndeclaredPorts, undeclaredPortWarning } from "../../kernel/services/undeclared-ports.js";
import { usualPortsIn } from "../../kernel/slots/network-modes.js";
import { slotPorts } from "../../kernel/slots/slots.js";
import { serviceDirOf } from "../state/paths.js";
import type { ServiceInputs } from "../workspace/workspace.js";
import { KeeperConnection } from "./client/connection.js";
import type { KeeperState, Request } from "./client/protocol.js";
import { select } from "./selection.js";

/** Sends a request that an earlier release's keeper would refuse. From such a one, it returns only the state. */
async function inspect(serviceDir: string, request: Request): Promise<KeeperState | undefined> {
  const connection = await KeeperConnection.to(serviceDir);
  try {
    const state = await connection?.ask({ op: "status" });
    return state?.inspects && state.phase === "ready" ? await connection?.ask(request) : state;
  } finally {
    connection?.close();
  }
}

/** Gives the service's state. If it is ready, `verdict` says whether its probes pass now. */
export const probeByKeeper = (serviceDir: string, probes: ("health" | "ready")[]): Promise<KeeperState | undefined> =>
  inspect(serviceDir, { op: "probe", probes });

/** The verdict on a service that was ready once, and whose probes now fail. */
export const illnessOf = (state: KeeperState | undefined): Verdict | undefined =>
  state?.phase === "ready" && state.verdict?.ok === false ? state.verdict : undefined;

/** Warns of each fixed port on which a service of the project's own listens, and that is not declared. */
export async function undeclaredPortWarnings(workspace: ServiceInputs, name: string): Promise<string[]> {
  const { assets, context, dotenv } = workspace;
  const { model } = assets;
  const { service, kind } = select(workspace, name);
  if (service.command === null || kind === "external") return [];
  const state = await inspect(serviceDirOf(context, name), { op: "list-ports" });
  if (!state?.otherPorts?.length) return [];
  const { firstAssigned: first, lastAssigned: last } = systemPorts();
  const ports = fixedUndeclaredPorts(state.otherPorts, {
    declared: [
      ...Object.values(slotPorts(model, context)),
      ...Object.values(model.ports),
      ...Object.keys(model.ports).flatMap((key) => usualPortsIn(model, context, key)),
      ...model.isolation.allow.ports,
    ],
    assigned: { first, last },
    text: JSON.stringify([service.command, service.env, model.env, dotenv]),
  });
  const listening = { service: name, endpoints: Object.keys(service.ports), network: state.network?.mode ?? "shared" };
  return ports.map((port) => undeclaredPortWarning(port, listening));
}
