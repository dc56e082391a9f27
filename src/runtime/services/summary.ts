import { readJson } from "../../host/files.js";
import { statusUnderFaults } from "../../kernel/services/faults.js";
import type { Failure } from "../../kernel/services/life.js";
import type { ServiceSummary } from "../../kernel/services/summary.js";
import { serviceDirOf } from "../state/paths.js";
import type { ModelInSlot } from "../workspace/workspace.js";
import { askKeeper } from "./client/connection.js";
import { isLeaving, type KeeperState } from "./client/protocol.js";
import { keeperFile } from "./files.js";
import { illnessOf } from "./health.js";

/** Describes a service from its folder and its keeper's state alone, so it needs no declaration. */
export function summaryFrom(name: string, serviceDir: string, state: KeeperState | undefined): ServiceSummary {
  if (state === undefined || isLeaving(state)) {
    const failure = state === undefined ? readJson<Failure>(keeperFile(serviceDir, "failure")) : state.failure;
    return { name, status: failure ? "failed" : "down", ports: {}, url: null, detail: failure?.lines[0] ?? "" };
  }
  const faulty = statusUnderFaults(state.faults);
  if (faulty !== undefined) return { name, ...faulty, ports: state.ports, url: state.url ?? null };
  const illness = illnessOf(state);
  const status = illness ? "unhealthy" : state.phase === "ready" ? "up" : "starting";
  return { name, status, ports: state.ports, url: state.url ?? null, detail: illness?.detail ?? "" };
}

/** Shows a declared service as external if it has no keeper, and its default source is somebody else's server. */
export function withExternal({ assets }: Pick<ModelInSlot, "assets">, summary: ServiceSummary): ServiceSummary {
  const source = assets.model.services[summary.name]?.defaultSource ?? "";
  const isExternal = assets.serviceCatalog.services[summary.name]?.sources[source] === "external";
  return isExternal && ["down", "failed"].includes(summary.status)
    ? { ...summary, status: "external", detail: "" }
    : summary;
}

/** Describes a declared service, without probing it. */
export async function summaryOf(workspace: ModelInSlot, name: string): Promise<ServiceSummary> {
  const folder = serviceDirOf(workspace.context, name);
  return withExternal(workspace, summaryFrom(name, folder, await askKeeper(folder, { op: "status" })));
}
