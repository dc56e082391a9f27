import { sleep } from "../../host/wait.js";
import { describeFault } from "../../kernel/services/faults.js";
import { describePorts } from "../../kernel/services/endpoints.js";
import type { Holder } from "../../kernel/services/life.js";
import { codedError, preconditionError, UserError } from "../../model/errors.js";
import { enterSupervisor } from "../helpers/enter.js";
import { howItEnded } from "../helpers/log.js";
import type { Notifier } from "../observer.js";
import type { LiveEntry } from "../state/live.js";
import { serviceDirOf } from "../state/paths.js";
import type { Workspace } from "../workspace/workspace.js";
import { askKeeper, KeeperConnection } from "./client/connection.js";
import { isLeaving, type KeeperState } from "./client/protocol.js";
import { refuseUnusable } from "./client/reach.js";
import { awaitVerdict, timeLimit } from "./probes/await-verdict.js";
import { runProbe } from "./probes/probes.js";
import { portsOf, select, type Selection } from "./selection.js";
import { restoreLinks } from "./sources/binaries.js";
import { digestOf, specFor } from "./spec/spec.js";

/** Who holds services: a run, or a command such as `svc start` that is not recorded as a run. */
export type HoldOwner = Pick<LiveEntry, "id" | "process"> & {
  isNoRun?: boolean;
};

/** Called when a ready service goes down. There is no error if one of the owner's own tasks stopped it. */
export type OnLoss = (service: string, error: UserError | undefined) => void;

const MAX_LOST_KEEPERS = 3;

/** The connections of each owner that holds services between its runs, by which their keepers would notice its death. */
const lingering = new WeakMap<HoldOwner, Set<KeeperConnection>>();

const stops = new WeakSet<object>();

/** Whether an error of `lossOf` says that somebody stopped the service, and not that it failed. */
export const wasStopped = (error: unknown): boolean => error instanceof Error && stops.has(error);

/** Explains why a service is down, from the last state that its keeper sent. */
export function lossOf(name: string, state: KeeperState | undefined, ending = "was killed"): UserError {
  if (state?.failure) {
    const { exitCode, lines, code } = state.failure;
    return new UserError(exitCode, lines, exitCode === 1 ? "service-failed" : code);
  }
  if (state === undefined)
    return codedError("service-failed", `service "${name}" was lost: the process that kept it ${ending}`);
  const stop = codedError("service-failed", `service "${name}" was stopped`);
  stops.add(stop);
  return stop;
}

/** Starts services for one owner, in parallel where `needs` allows. A service that is already up is only held. */
export class ServiceHolds {
  private readonly workspace: Workspace;
  private readonly holder: Holder;
  private readonly runId: string | undefined;
  private readonly owner: HoldOwner;
  private readonly notifier: Notifier;
  private readonly onLoss: OnLoss;
  private readonly acquisitions = new Map<string, Promise<void>>();
  private readonly connections = new Set<KeeperConnection>();
  /** The latest warning of each held service. */
  private readonly warnings = new Map<string, string | undefined>();
  private readonly joinings = new Set<Promise<unknown>>();
  private readonly closing = new AbortController();

  constructor(workspace: Workspace, owner: HoldOwner, notifier: Notifier, onLoss: OnLoss) {
    this.workspace = workspace;
    this.holder = { id: owner.id, kind: "run", process: owner.process };
    this.runId = owner.isNoRun ? undefined : owner.id;
    this.owner = owner;
    this.notifier = notifier;
    this.onLoss = onLoss;
  }

  /** Settles when the service is ready. With `sourceKey`, an instance from another source is refused. */
  acquire(name: string, sourceKey?: string): Promise<void> {
    const known = this.acquisitions.get(name);
    if (known !== undefined) return known;
    const acquisition = this.holdWithNeeds(name, sourceKey);
    this.notifier.serviceStarting?.(name, acquisition);
    this.acquisitions.set(name, acquisition);
    acquisition.catch(() => this.acquisitions.delete(name));
    return acquisition;
  }

  /** Fetches the warnings that the keepers have yet to send. */
  async catchUp(): Promise<void> {
    for (const name of this.warnings.keys())
      this.noteWarning(name, await askKeeper(serviceDirOf(this.workspace.context, name), { op: "status" }));
  }

  /** Stops watching. Waits for holds that are being taken, so that a release after this cannot miss one. */
  async close({ keepsHolding } = { keepsHolding: false }): Promise<void> {
    this.closing.abort();
    await Promise.allSettled(this.joinings);
    for (const connection of lingering.get(this.owner) ?? []) connection.close();
    for (const connection of this.connections) {
      if (keepsHolding) connection.unref();
      else connection.close();
    }
    lingering.set(this.owner, this.connections);
  }

  private async holdWithNeeds(name: string, sourceKey: string | undefined): Promise<void> {
    const selection = select(this.workspace, name, sourceKey);
    await Promise.all(selection.service.needs.map((need) => this.acquire(need)));
    const began = Date.now();
    if (selection.kind === "external") await this.awaitExternal(selection);
    else if ((await this.awaitManaged(selection, sourceKey)).faults?.length) return;
    const ports = selection.kind === "external" ? {} : portsOf(this.workspace, selection);
    const where = describePorts(ports, selection.surface.mainEndpoint);
    this.notifier.note("OK", `service ${name} is ready${where && ` on ${where}`} (${Date.now() - began}ms)`);
  }

  private async awaitExternal(selection: Selection): Promise<void> {
    const { name, service, surface } = selection;
    const spec = specFor(this.workspace, selection, false);
    const { signal, release } = timeLimit(service.readyTimeoutSec * 1000, this.closing.signal);
    const verdict = await awaitVerdict(
      () => runProbe(surface.probes.ready, { spec, matched: [], signal }),
      signal,
    ).finally(release);
    if (!verdict.ok)
      throw codedError(
        "service-failed",
        `external service "${name}" was not ready within ${service.readyTimeoutSec}s: ${verdict.detail}`,
      );
  }

  /** Takes a hold with the service's keeper, starting one if there is none. */
  private async join(
    selection: Selection,
  ): Promise<{ connection: KeeperConnection; state: KeeperState | undefined; isNew: boolean }> {
    const { holder, runId, workspace } = this;
    const existing = await KeeperConnection.to(serviceDirOf(workspace.context, selection.name));
    if (existing !== undefined) {
      this.connections.add(existing);
      return { connection: existing, state: await existing.ask({ op: "hold", holder }), isNew: false };
    }
    const spec = specFor(workspace, selection, true);
    restoreLinks(selection, workspace.context);
    const connection = new KeeperConnection(await enterSupervisor(spec.context, "service"));
    this.connections.add(connection);
    return { connection, state: await connection.ask({ op: "start", spec, holder, runId }), isNew: true };
  }

  private async awaitManaged(selection: Selection, sourceKey: string | undefined): Promise<KeeperState> {
    const { name } = selection;
    for (let lost = 0; ;) {
      this.closing.signal.throwIfAborted();
      const joining = this.join(selection);
      this.joinings.add(joining);
      const { connection, state, isNew } = await joining;
      if (state?.phase === "failed" && isNew) throw lossOf(name, state);
      if (state === undefined && isNew && ++lost === MAX_LOST_KEEPERS) throw lossOf(name, state);
      if (state === undefined || isLeaving(state)) {
        await connection.gone();
        this.connections.delete(connection);
        await sleep(state?.phase === "duplicate" ? 25 : 0);
        continue;
      }
      if (!isNew) this.checkFits(selection, state, sourceKey);
      void this.passWarningsOn(name, connection, state, isNew);
      const settled = await connection.when(({ phase }) => phase !== "starting");
      if (settled?.phase !== "ready") throw this.explain(name, connection, settled);
      void connection.when(isLeaving).then((last) => this.lose(name, connection, last));
      return settled;
    }
  }

  private async passWarningsOn(
    name: string,
    connection: KeeperConnection,
    first: KeeperState,
    isNew: boolean,
  ): Promise<void> {
    // Skip a warning from before this owner joined, unless the owner started the keeper.
    this.warnings.set(name, isNew ? undefined : first.warning);
    for (let state: KeeperState | undefined = first; state !== undefined;) {
      state = await connection.when(({ warning }) => warning !== undefined && warning !== this.warnings.get(name));
      this.noteWarning(name, state);
    }
  }

  private noteWarning(name: string, state: KeeperState | undefined): void {
    if (state?.warning === undefined || state.warning === this.warnings.get(name)) return;
    this.warnings.set(name, state.warning);
    this.notifier.note("WARN", state.warning);
  }

  private checkFits(selection: Selection, state: KeeperState, sourceKey: string | undefined): void {
    const { name } = selection;
    refuseUnusable(this.workspace, name, state);
    const restart = (flags = ""): string => `\`nixfied svc ${name} restart${flags}\``;
    if (sourceKey !== undefined && sourceKey !== state.source) {
      throw preconditionError(
        `service "${name}" is running from source "${state.source}". To switch: ${restart(` --source ${sourceKey}`)}`,
      );
    }
    if (JSON.stringify(state.ports) !== JSON.stringify(portsOf(this.workspace, selection))) {
      throw preconditionError(
        `service "${name}" is running on other ports than the declaration now gives. Run: ${restart()}`,
      );
    }
    for (const fault of state.faults ?? [])
      this.notifier.note(
        "WARN",
        `service "${name}" ${describeFault(fault)} on purpose. To end that: \`nixfied fault heal\``,
      );
    if (state.digest !== digestOf(this.workspace, selection)) {
      this.notifier.note(
        "WARN",
        `service "${name}" was started from an earlier declaration. To apply the changes: ${restart()}`,
      );
    }
  }

  private explain(name: string, connection: KeeperConnection, last: KeeperState | undefined): UserError {
    return lossOf(name, last, howItEnded(this.workspace.context.stateRoot, connection.state?.keeper.pid));
  }

  private lose(name: string, connection: KeeperConnection, last: KeeperState | undefined): void {
    if (this.closing.signal.aborted) return;
    this.acquisitions.delete(name);
    this.onLoss(name, last?.stoppedBy.includes(this.holder.id) ? undefined : this.explain(name, connection, last));
  }
}
