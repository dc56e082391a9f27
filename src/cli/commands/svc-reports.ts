import { join } from "node:path";
import { LogFollower, olderHalfOf } from "../../host/logs/bounded-log.js";
import { linesBackwards } from "../../host/logs/line-file.js";
import { sleep } from "../../host/wait.js";
import type { ServiceEvent, StoredEvent } from "../../kernel/runs/events.js";
import { alignColumns } from "../../report/text.js";
import { checkService, currentSelection, lastFailure } from "../../runtime/services/checks.js";
import { askKeeper } from "../../runtime/services/client/connection.js";
import { portsOf } from "../../runtime/services/selection.js";
import { serviceDirOf, serviceLogOf } from "../../runtime/state/paths.js";
import type { Workspace } from "../../runtime/workspace/workspace.js";
import type { Invocation } from "../invocation.js";
import { withRegistry } from "../running/registry-access.js";

const FOLLOW_PAUSE_MS = 50;

export interface ServiceStatus {
  name: string;
  status: "up" | "starting" | "down" | "failed" | "external";
  source: string;
  pid: number | null;
  containerId: string | null;
  /** The pid of the service's keeper. */
  keeperPid: number | null;
  ports: Record<string, number>;
  dataDir: string;
  log: string;
  detail: string;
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
  if (selection?.kind === "external") {
    const check = await checkService(workspace, name, { probe: "health", source: undefined, timeoutSec: undefined });
    [status, detail] = [check.status === "ok" ? "external" : "down", check.detail];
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

export async function reportStatus(invocation: Invocation, workspace: Workspace, name: string): Promise<number> {
  const report = await statusOf(workspace, name);
  const { status, source, pid, ports, detail } = report;
  const isUp = status === "up" || status === "external";
  const facts = [
    `source ${source}`,
    ...Object.values(ports).map((port) => `port ${port}`),
    ...(pid === null ? [] : [`pid ${pid}`]),
  ];
  if (invocation.json) invocation.terminal.json(report);
  else
    invocation.terminal.note(
      isUp ? "OK" : "INFO",
      `service ${name} is ${status} (${facts.join(", ")})${detail && `: ${detail}`}`,
    );
  return isUp ? 0 : 1;
}

function tail(files: string[], count: number): Buffer {
  const lines: Buffer[] = [];
  for (const file of files.toReversed()) {
    for (const { bytes, isWhole } of linesBackwards(file)) {
      if (lines.length >= count) break;
      lines.push(isWhole ? Buffer.concat([bytes, Buffer.from("\n")]) : bytes);
    }
  }
  return Buffer.concat(lines.reverse());
}

export async function reportLog({ args, terminal }: Invocation, workspace: Workspace, name: string): Promise<number> {
  const log = serviceLogOf(workspace.context, name);
  const count = args.integer("lines", 0);
  const copy = async (follower: LogFollower): Promise<void> => {
    for (let bytes = follower.next(); bytes !== undefined; bytes = follower.next()) await terminal.stdout.write(bytes);
  };
  const current = new LogFollower(log, count === undefined ? "start" : "end");
  if (count === undefined) await copy(new LogFollower(olderHalfOf(log), "start"));
  else await terminal.stdout.write(tail([olderHalfOf(log), log], count));
  await copy(current);
  while (args.has("follow") && !terminal.stdout.isBroken) await sleep(FOLLOW_PAUSE_MS).then(() => copy(current));
  return 0;
}

export function reportEvents(invocation: Invocation, { context }: Workspace, name: string): Promise<number> {
  const isOfInstance = (event: StoredEvent): event is StoredEvent & ServiceEvent =>
    "service" in event &&
    event.service === name &&
    event.env === context.env &&
    event.slot === context.slot &&
    event.ephemeral === (context.ephemeralRoot !== null);
  return withRegistry(invocation, (registry) => {
    const events = [...registry.events('"service.')].filter(isOfInstance).reverse();
    const rows = events.map(({ ts, type, source, exitCode }) => [
      ts,
      type,
      source,
      typeof exitCode === "number" ? `exit code ${exitCode}` : "",
    ]);
    invocation.report(events, () => alignColumns(rows));
    return 0;
  });
}
