import { StringDecoder } from "node:string_decoder";
import type { RunRecord } from "../../kernel/runs/records.js";
import { codedError, preconditionError, usageError, type UserError } from "../../model/errors.js";
import type { OperationControls } from "../controls.js";
import type { ProbeResult, ServiceStatus, SnapshotDescription } from "../data.js";
import { ProjectLoader, type Caller } from "../project/loader.js";
import { failedUnitLines } from "../runs/failed-units.js";
import type { LifecycleOp } from "../services/lifecycle.js";
import type { ServiceLogRequest } from "../services/logs.js";
import { probeService, type ProbeRequest } from "../services/probe.js";
import { SlotService } from "../services/slot-service.js";
import { withCheckedArguments, type Signatures } from "./arguments.js";
import { call, checkAtLeast, refuseIfAborted, withPublicErrors, withQuietControls } from "./calls.js";
import type { Abortable, ServiceHandle, SourceOptions } from "./types.js";

interface Opened {
  service: SlotService;
  state: "usable" | "excluded" | "left-running";
}

async function openFor(loader: ProjectLoader, name: string, op: string, source?: string): Promise<Opened> {
  const service = await SlotService.of(loader, name);
  const standing = await service.standing(op);
  if (standing.kind === "left-running") return { service, state: "left-running" };
  if (standing.kind === "left-out" || service.isExcluded) return { service, state: "excluded" };
  if (standing.isOwnOp) throw usageError(`service "${name}" declares its own "${op}", which only the command can run`);
  service.check(source);
  return { service, state: "usable" };
}

async function statusOf({ service, state }: Opened): Promise<ServiceStatus> {
  const status = await service.status();
  return state === "excluded" ? { ...status, status: "excluded" } : status;
}

/** Explains that a service was not started, because the run of the tasks that it starts after did not pass. */
function tasksFailed(name: string, record: RunRecord): UserError {
  const { runId, status } = record;
  const summary = `service "${name}" was not started: run ${runId}, of the tasks that it starts after, is ${status}`;
  return codedError("service-failed", summary, ...failedUnitLines(record));
}

async function change(
  loader: ProjectLoader,
  name: string,
  op: LifecycleOp,
  { source, signal }: SourceOptions,
): Promise<ServiceStatus> {
  const opened = await openFor(loader, name, op, source);
  if (opened.state === "left-running") return opened.service.stopLeftRunning();
  if (opened.state === "excluded") return statusOf(opened);
  const errors: UserError[] = [];
  const request = { signal, onError: (error: UserError) => errors.push(error) };
  const record = await withQuietControls(loader.caller.notifier, request, (controls) =>
    opened.service.change(op, source, controls),
  );
  refuseIfAborted(signal);
  if (record !== undefined && record.status !== "passed") throw errors[0] ?? tasksFailed(name, record);
  return statusOf(opened);
}

async function runOn(
  loader: ProjectLoader,
  name: string,
  options: Parameters<ServiceHandle["run"]>[0],
): Promise<number> {
  const { stdio, signal } = { ...options };
  if (!Array.isArray(stdio) || stdio.length !== 3 || !stdio.every(Number.isInteger))
    throw usageError("stdio must be three file descriptors, such as [0, 1, 2]");
  const { service, state } = await openFor(loader, name, "run");
  if (state === "excluded") throw preconditionError(`service "${name}" is excluded, so it was not run`);
  const running = withQuietControls(loader.caller.notifier, { signal }, (controls) => service.runHere(stdio, controls));
  return running.finally(() => refuseIfAborted(signal));
}

async function probe(loader: ProjectLoader, name: string, request: ProbeRequest): Promise<ProbeResult> {
  checkAtLeast(0, "timeoutSec", request.timeoutSec);
  const result = await probeService(loader, name, request);
  refuseIfAborted(request.signal);
  return result;
}

async function withData<Result>(
  loader: ProjectLoader,
  name: string,
  { op, signal }: Abortable & { op: string },
  work: (service: SlotService, controls: OperationControls) => Promise<Result>,
): Promise<Result> {
  const { service, state } = await openFor(loader, name, op);
  if (state === "excluded") throw preconditionError(`service "${name}" is excluded, so its data was not touched`);
  const working = withQuietControls(loader.caller.notifier, { signal }, (controls) => work(service, controls));
  return working.finally(() => refuseIfAborted(signal));
}

function described({ name, id, createdAt, file }: SnapshotDescription): SnapshotDescription {
  return { name, id, createdAt, file };
}

async function* readLog(caller: Caller, name: string, request: ServiceLogRequest): AsyncGenerator<string> {
  checkAtLeast(0, "lines", request.lines);
  const { service } = await openFor(new ProjectLoader(caller), name, "log");
  const decoder = new StringDecoder();
  for await (const bytes of service.log(request)) {
    const text = decoder.write(bytes);
    if (text !== "") yield text;
  }
}

const SERVICE_METHODS: Signatures<ServiceHandle> = {
  start: [["source", "signal"]],
  restart: [["source", "signal"]],
  reset: [["signal"]],
  run: [["stdio", "signal"]],
  health: [["source"]],
  ready: [["source", "timeoutSec", "signal"]],
  snapshot: ["text?", ["signal"]],
  rollback: ["text?", ["signal"]],
  logs: [["lines", "follow", "signal"]],
};

export function serviceHandle(caller: Caller, name: string): ServiceHandle {
  return withCheckedArguments(SERVICE_METHODS, {
    status: () =>
      call(caller, async (loader) => {
        const opened = await openFor(loader, name, "status");
        return opened.state === "excluded" ? statusOf(opened) : opened.service.probedStatus();
      }),
    start: (options = {}) => call(caller, (loader) => change(loader, name, "start", options)),
    stop: () => call(caller, (loader) => change(loader, name, "stop", {})),
    restart: (options = {}) => call(caller, (loader) => change(loader, name, "restart", options)),
    reset: ({ signal } = {}) => call(caller, (loader) => change(loader, name, "reset", { signal })),
    run: (options) => call(caller, (loader) => runOn(loader, name, options)),
    health: ({ source } = {}) =>
      call(caller, (loader) => probe(loader, name, { probe: "health", source, timeoutSec: undefined })),
    ready: ({ source, timeoutSec, signal } = {}) =>
      call(caller, (loader) => probe(loader, name, { probe: "ready", source, timeoutSec, signal })),
    snapshot: (label, { signal } = {}) =>
      call(caller, (loader) =>
        withData(loader, name, { op: "snapshot", signal }, (service, controls) => service.snapshot(label, controls)),
      ).then(described),
    rollback: (label, { signal } = {}) =>
      call(caller, (loader) =>
        withData(loader, name, { op: "rollback", signal }, (service, controls) => service.rollBack(label, controls)),
      ).then(described),
    snapshots: () =>
      call(caller, (loader) =>
        withData(loader, name, { op: "list-snapshots" }, async (service) => service.snapshots().map(described)),
      ),
    logs: (options = {}) => withPublicErrors(readLog(caller, name, options)),
  });
}
