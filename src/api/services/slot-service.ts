import { namesIn } from "../../host/files.js";
import { describeGap } from "../../host/logs/bounded-log.js";
import type { ServiceEvent, StoredEvent } from "../../kernel/runs/events.js";
import { refuseDisabled } from "../../kernel/runs/plan.js";
import type { RunRecord } from "../../kernel/runs/records.js";
import { checkServiceName, checkSourceKey } from "../../kernel/services/policy.js";
import type { Slot } from "../../kernel/slots/slots.js";
import { usageError } from "../../model/errors.js";
import { unknownName } from "../../model/names.js";
import { withNeeds } from "../../model/start-order.js";
import { cloneServer } from "../../runtime/operations/clone-server.js";
import { runOwnOp } from "../../runtime/operations/own-ops.js";
import {
  cloneData,
  DEFAULT_SNAPSHOT,
  listSnapshots,
  rollBack,
  takeSnapshot,
} from "../../runtime/operations/snapshots.js";
import { askKeeper } from "../../runtime/services/client/connection.js";
import { stopService } from "../../runtime/services/client/stopping.js";
import { serviceDirOf, serviceLogOf, servicesDirOf } from "../../runtime/state/paths.js";
import type { Workspace } from "../../runtime/workspace/workspace.js";
import type { OperationControls, RunningControls } from "../controls.js";
import type { ServiceStatus, SnapshotDescription } from "../data.js";
import type { ProjectLoader } from "../project/loader.js";
import { withRegistry } from "../runs/registry.js";
import { mayNeedSetup, setUpIfDue } from "../setup/if-due.js";
import { openCloneSource } from "./clone-source.js";
import { changeService, type LifecycleOp } from "./lifecycle.js";
import { readServiceLog, type ServiceLogRequest } from "./logs.js";
import type { Stdio } from "./run-here.js";
import { probedStatusOf, statusOf } from "./status.js";

const OPS_OF_UNDECLARED = ["stop", "status", "log"];

/** How an op stands to a service. */
export type Standing =
  /** The call is made inside a run, and the graph leaves the service out. That counts as excluded. */
  | { kind: "left-out" }
  /** The service still runs, although the declaration no longer has it or has disabled it. */
  | { kind: "left-running" }
  /** `isOwnOp` is true if the op's command comes from the declaration, and not from Nixfied or a preset. */
  | { kind: "declared"; isOwnOp: boolean };

/** One service in the caller's slot. Ask for its `standing`, and `check` it, before any op. */
export class SlotService {
  readonly name: string;
  readonly slot: Slot;
  readonly isExcluded: boolean;
  /** True if the call is made inside a run, a service or a test slot. */
  readonly isNested: boolean;
  private readonly loader: ProjectLoader;
  private workspace: Workspace;

  static async of(loader: ProjectLoader, name: string): Promise<SlotService> {
    return new SlotService(loader, await loader.openWorkspace(), name);
  }

  private constructor(loader: ProjectLoader, workspace: Workspace, name: string) {
    const { context, project } = workspace;
    this.loader = loader;
    this.workspace = workspace;
    this.name = name;
    this.slot = { env: context.env, slot: context.slot };
    this.isExcluded = context.excluded.includes(name);
    this.isNested = project.parent !== undefined;
  }

  /** Throws if there is no such service, or it has no such op. */
  async standing(op: string): Promise<Standing> {
    const { name } = this;
    const { assets } = this.workspace;
    if (this.isNested && assets.model.excluded.services.includes(name)) return { kind: "left-out" };
    if (OPS_OF_UNDECLARED.includes(op) && (await this.isLeftRunning())) return { kind: "left-running" };
    const service = checkServiceName(assets, name);
    const known = Object.keys(assets.serviceCatalog.services[name]?.ops ?? {});
    if (!known.includes(op)) throw usageError(`service "${name}": ${unknownName("op", op, known)}`);
    return { kind: "declared", isOwnOp: Object.hasOwn(service.ops, op) };
  }

  /** Throws if a declared service is disabled, or has no such source. */
  check(source: string | undefined): void {
    const { assets } = this.workspace;
    if (!this.isExcluded) refuseDisabled(assets, [this.name]);
    checkSourceKey(this.name, checkServiceName(assets, this.name), source);
  }

  status(): Promise<ServiceStatus> {
    return statusOf(this.workspace, this.name);
  }

  probedStatus(): Promise<ServiceStatus> {
    return probedStatusOf(this.workspace, this.name);
  }

  /** Does what is due of `setup`, before a start. A preset's server needs no install, only `.env` and its data. */
  async setUp(controls: RunningControls): Promise<void> {
    if (!(await mayNeedSetup(this.loader))) return;
    const { services } = this.workspace.assets.model;
    const isPlainPreset = (name: string): boolean => services[name]?.command === null && !services[name].after.length;
    await setUpIfDue(this.loader, controls, { skipsTasks: withNeeds(services, [this.name]).every(isPlainPreset) });
    this.workspace = await this.loader.openWorkspace();
  }

  async change(op: LifecycleOp, source: string | undefined, controls: RunningControls): Promise<RunRecord | undefined> {
    if (op === "start" || op === "restart") await this.setUp(controls);
    return changeService(this.workspace, this.name, { op, source }, controls);
  }

  /** Runs the service on these descriptors, and returns its exit code. Afterwards it is as it was before. */
  async runHere(stdio: Stdio, controls: RunningControls): Promise<number> {
    await this.setUp(controls);
    return (await import("./run-here.js")).runServiceHere(this.workspace, this.name, stdio, controls);
  }

  /** Stops a service that was left running, and returns its new status. */
  async stopLeftRunning(): Promise<ServiceStatus> {
    const before = await this.status();
    await stopService(serviceDirOf(this.workspace.context, this.name), []);
    return { ...before, status: "down", pid: null, containerId: null, keeperPid: null };
  }

  log(request: ServiceLogRequest): AsyncGenerator<Buffer> {
    const onGap = (leastBytes: number): void =>
      this.loader.caller.notifier.note("WARN", describeGap(this.name, leastBytes));
    return readServiceLog(serviceLogOf(this.workspace.context, this.name), request, onGap);
  }

  /** Lists the phases that this slot's instance has gone through, the oldest first. */
  pastEvents(): Promise<(StoredEvent & ServiceEvent)[]> {
    const { context } = this.workspace;
    const isOfInstance = (event: StoredEvent): event is StoredEvent & ServiceEvent =>
      "service" in event &&
      event.service === this.name &&
      event.env === context.env &&
      event.slot === context.slot &&
      event.ephemeral === (context.ephemeralRoot !== null);
    return withRegistry(this.loader, (registry) => [...registry.events('"service.')].filter(isOfInstance).reverse());
  }

  snapshots(): SnapshotDescription[] {
    return listSnapshots(this.workspace, this.name);
  }

  snapshot(name: string | undefined, controls: OperationControls): Promise<SnapshotDescription> {
    return takeSnapshot(this.workspace, this.name, name ?? DEFAULT_SNAPSHOT, controls);
  }

  rollBack(name: string | undefined, controls: OperationControls): Promise<SnapshotDescription> {
    return rollBack(this.workspace, this.name, name, controls);
  }

  /** Replaces the service's data by a copy of another checkout's or a server's. Returns which, without a password. */
  async cloneFrom(path: string, controls: OperationControls): Promise<string> {
    // An address in another form may hold a password too, so it must not be quoted as an unknown checkout.
    if (/:\/\/|password=|^[^/]*:.*@/i.test(path)) return cloneServer(this.workspace, this.name, path, controls);
    const source = await openCloneSource(this.loader.caller, this.workspace, this.name, path);
    await cloneData(this.workspace, source, this.name, controls);
    return source.context.checkout;
  }

  /** Runs an op of the preset or the declaration on the process's own terminal, and returns its exit code. */
  runOp(op: string, args: string[], controls: OperationControls & { print(line: string): void }): Promise<number> {
    return runOwnOp(this.workspace, this.name, { op, args, cwd: this.loader.caller.cwd }, controls);
  }

  private async isLeftRunning(): Promise<boolean> {
    const { assets, context } = this.workspace;
    // The name comes from the caller, so it is used in a path only if that folder is listed.
    if (assets.model.services[this.name]?.enable || !namesIn(servicesDirOf(context)).includes(this.name)) return false;
    return (await askKeeper(serviceDirOf(context, this.name), { op: "status" })) !== undefined;
  }
}
