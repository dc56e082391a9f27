import { join } from "node:path";
import { statusUnderFaults } from "../../kernel/services/faults.js";
import { checkService, currentSelection, lastFailure } from "../../runtime/services/checks.js";
import { askKeeper } from "../../runtime/services/client/connection.js";
import { illnessOf, probeByKeeper } from "../../runtime/services/health.js";
import { portsOf } from "../../runtime/services/selection.js";
import { serviceDirOf, serviceLogOf } from "../../runtime/state/paths.js";
import type { Workspace } from "../../runtime/workspace/workspace.js";
import type { ServiceStatus } from "../data.js";

/** Says why a running service fails its health probe, or returns undefined if it passes. */
async function illnessIn(workspace: Workspace, name: string): Promise<string | undefined> {
  const state = await probeByKeeper(serviceDirOf(workspace.context, name), ["health"]);
  if (state?.phase !== "ready" || state.inspects || !(name in workspace.assets.model.services))
    return illnessOf(state)?.detail;
  // An earlier release's keeper cannot probe.
  const check = await checkService(workspace, name, { probe: "health", source: undefined, timeoutSec: undefined });
  return check.status === "ok" ? undefined : check.detail.split("\n")[0];
}

/** Like `statusOf`, but it probes a service that is up, since a process can outlive the worker that it started. */
export async function probedStatusOf(workspace: Workspace, name: string): Promise<ServiceStatus> {
  const status = await statusOf(workspace, name);
  const illness = status.status === "up" ? await illnessIn(workspace, name) : undefined;
  return illness === undefined ? status : { ...status, status: "unhealthy", detail: illness };
}

export async function statusOf(workspace: Workspace, name: string): Promise<ServiceStatus> {
  const isDeclared = name in workspace.assets.model.services;
  const selection = isDeclared ? await currentSelection(workspace, name) : undefined;
  const state = isDeclared
    ? selection?.state
    : await askKeeper(serviceDirOf(workspace.context, name), { op: "status" });
  const failed = state?.failure ?? (state === undefined ? lastFailure(workspace, name) : undefined);
  let status: ServiceStatus["status"] =
    state?.phase === "ready" ? "up" : state?.phase === "starting" ? "starting" : failed ? "failed" : "down";
  let detail = failed?.lines[0] ?? "";
  ({ status, detail } = statusUnderFaults(state?.faults) ?? { status, detail });
  if (selection?.kind === "external") {
    const check = await checkService(workspace, name, { probe: "health", source: undefined, timeoutSec: undefined });
    status = check.status === "ok" ? "external" : "down";
    detail = check.detail;
  }
  return {
    name,
    status,
    source: selection?.sourceKey ?? state?.source ?? "",
    pid: state?.pid ?? null,
    containerId: state?.containerId ?? null,
    keeperPid: state?.keeper.pid ?? null,
    ports: selection?.kind === "external" ? {} : (state?.ports ?? (selection ? portsOf(workspace, selection) : {})),
    dataDir: join(serviceDirOf(workspace.context, name), "data"),
    log: serviceLogOf(workspace.context, name),
    detail,
  };
}
