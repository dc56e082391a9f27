import { existsSync } from "node:fs";
import { removeFile, writeAtomically } from "../../../host/files.js";
import { stopProcesses } from "../../../host/ownership.js";
import { isAlive } from "../../../host/process-table.js";
import { sleep } from "../../../host/wait.js";
import type { ServiceEvent } from "../../../kernel/events.js";
import { decideRestart } from "../../../kernel/service-policy.js";
import { asUserError, failure, UserError } from "../../../model/errors.js";
import { RegistryWriter, stamped } from "../../registry/writer.js";
import type { Session } from "../../sessions/session.js";
import { serviceDirOf } from "../../state/paths.js";
import { contextVariables } from "../../workspace/variables.js";
import { joinAsService } from "../addresses/service-network.js";
import { askKeeper } from "../client/connection.js";
import { isLeaving, type Holder, type KeeperState, type Request } from "../client/protocol.js";
import { releaseService } from "../client/stopping.js";
import { wipeData } from "../data/wipe.js";
import { keeperFile } from "../files.js";
import type { Server } from "../servers/server.js";
import type { ServiceSpec } from "../spec/spec.js";
import { ServiceLog } from "./service-log.js";
import { startUntilReady } from "./startup.js";

const HOLDER_CHECK_MS = 100;
/** From noticing a holder's death to SIGKILL, so that a whole chain of services is gone within five seconds. */
const CRASH_GRACE_MS = 2500;
const LEAST_GRACE_MS = 250;

/** Keeps one service of one slot up for as long as somebody holds it. */
export class Keeper {
  private readonly session: Session;
  private readonly log: ServiceLog;
  private readonly announce: () => void;
  private readonly holders = new Map<string, Holder>();
  private readonly heldNeeds = new Set<string>();
  private spec: ServiceSpec;
  private status: Pick<KeeperState, "phase" | "stoppedBy" | "failure" | "warning"> = {
    phase: "starting",
    stoppedBy: [],
    failure: null,
  };
  private server: Server | undefined;
  private isPinned = false;
  private wipesData = false;
  /** Ends the current start, for a stop or a restart. */
  private interruption = new AbortController();
  /** When the grace period of a stop must be over, if something has cut it short. */
  private hurriedAt = Infinity;

  constructor(spec: ServiceSpec, holder: Holder, session: Session, announce: () => void) {
    this.spec = spec;
    this.session = session;
    this.announce = announce;
    this.log = new ServiceLog(spec);
    this.holders.set(holder.id, holder);
  }

  get state(): KeeperState {
    const { spec, session, server } = this;
    return {
      version: 1,
      ...this.status,
      keeper: session.entry.process,
      ownerTag: session.entry.ownerTag,
      source: spec.sourceKey,
      digest: spec.digest,
      ports: spec.instance.ports,
      network: session.network?.identity ?? { mode: spec.context.network ?? "shared" },
      pid: server?.pid ?? null,
      containerId: server?.containerId ?? null,
      matched: this.log.matched,
      holders: [...this.holders.values()],
    };
  }

  async handle(request: Request): Promise<void> {
    if (request.op === "hurry") this.hurriedAt = Date.now();
    if (isLeaving(this.state)) return;
    switch (request.op) {
      case "hold":
        this.holders.set(request.holder.id, request.holder);
        return this.holdNeeds();
      case "pin":
        this.isPinned = true;
        return;
      case "release":
        this.holders.delete(request.id);
        return this.leaveIfUnheld();
      case "stop":
        return this.leave(request.by);
      case "restart":
        [this.spec, this.wipesData] = [request.spec, request.wipe];
        this.update({ phase: "starting" });
        return this.interruption.abort();
    }
  }

  leave(stoppedBy: string[]): void {
    if (isLeaving(this.state)) return;
    this.update({ phase: "stopping", stoppedBy });
    this.interruption.abort();
  }

  /** The service's whole life. Returns when nothing of it is left. */
  async keep(): Promise<void> {
    const watch = setInterval(() => this.checkHolders(), HOLDER_CHECK_MS);
    try {
      removeFile(keeperFile(this.spec.instance.dir, "failure"));
      await this.serve();
      this.record("service.stopped");
    } catch (error) {
      this.fail(error);
    }
    await this.takeDown();
    clearInterval(watch);
    const { context } = this.spec;
    await Promise.all(
      [...this.heldNeeds].map((need) => releaseService(serviceDirOf(context, need), this.session.entry.id)),
    );
  }

  private async serve(): Promise<void> {
    let restarts = 0;
    while (this.status.phase !== "stopping") {
      const { signal } = (this.interruption = new AbortController());
      const began = Date.now();
      const { exitCode, error } = await this.runOnce(signal, restarts > 0);
      const restart = decideRestart(this.spec.service, { exitCode, uptimeMs: Date.now() - began, restarts });
      if (!signal.aborted && restart === undefined) throw error;
      if (!signal.aborted) this.update({ phase: "starting" });
      await this.takeDown();
      restarts = signal.aborted ? 0 : (restart?.restarts ?? 0);
      if (signal.aborted && this.state.phase !== "stopping") this.record("service.stopped");
      if (!signal.aborted) await sleep(restart?.delayMs ?? 0, signal);
    }
  }

  /** One start, until the server dies or is interrupted. A first start that fails is not tried again. */
  private async runOnce(
    signal: AbortSignal,
    isRestart: boolean,
  ): Promise<{ exitCode: number | null; error?: unknown }> {
    const { session, log } = this;
    const spec = { ...this.spec, env: { ...this.spec.env, ...contextVariables(session.entry) } };
    const interrupted = new Promise<null>((resolve) => signal.addEventListener("abort", () => resolve(null)));
    let server: Server;
    try {
      this.update({ phase: "starting" });
      this.record("service.starting");
      if (this.wipesData) await wipeData(spec.instance);
      this.wipesData = false;
      await this.holdNeeds();
      session.network = await joinAsService(spec, (warning) => this.update({ warning }));
      server = await startUntilReady({
        spec,
        session,
        log,
        signal,
        onLaunched: (launched) => (this.server = launched),
      });
    } catch (error) {
      if (!signal.aborted && !isRestart) throw error;
      return { exitCode: null, error };
    }
    if (signal.aborted) return { exitCode: null };
    this.record("service.ready");
    this.update({ phase: "ready" });
    const exitCode = await Promise.race([server.exited, interrupted, session.network?.lost ?? interrupted]);
    if (exitCode instanceof UserError)
      throw new UserError(exitCode.exitCode, [`service "${spec.name}": ${exitCode.message}`]);
    if (!signal.aborted) this.record("service.exited", exitCode);
    return { exitCode, error: failure(`service "${spec.name}" died with exit code ${exitCode}`, ...log.quote()) };
  }

  private async takeDown(): Promise<void> {
    const began = Date.now();
    const graceMs = this.spec.service.stop.timeoutSec * 1000;
    const isOverdue = (): boolean =>
      Date.now() >= Math.min(began + graceMs, Math.max(this.hurriedAt, began + LEAST_GRACE_MS));
    const { server } = this;
    this.server = undefined;
    await server?.stop(isOverdue);
    await stopProcesses(this.session.owner, { signal: "SIGTERM", isOverdue });
    await this.session.leaveNetwork();
  }

  private async holdNeeds(): Promise<void> {
    const { id, process } = this.session.entry;
    for (const need of this.spec.service.needs) {
      this.heldNeeds.add(need);
      await askKeeper(serviceDirOf(this.spec.context, need), { op: "hold", holder: { id, kind: "service", process } });
    }
  }

  private checkHolders(): void {
    for (const [id, holder] of this.holders) {
      if (isAlive(holder.process)) continue;
      this.holders.delete(id);
      this.hurriedAt = Math.min(this.hurriedAt, Date.now() + CRASH_GRACE_MS);
    }
    // A service that lives on for another run has its whole grace period again.
    const isWanted = this.isPinned || [...this.holders.values()].some(({ kind }) => kind === "run");
    if (isWanted && !isLeaving(this.state)) this.hurriedAt = Infinity;
    // With its folder deleted, nobody could reach it to stop it.
    if (!existsSync(keeperFile(this.spec.instance.dir, "socket"))) this.leave([]);
    this.leaveIfUnheld();
  }

  private leaveIfUnheld(): void {
    if (!this.isPinned && this.holders.size === 0) this.leave([]);
  }

  private fail(error: unknown): void {
    const { exitCode, lines } = asUserError(error);
    const failed = { version: 1, exitCode, lines } as const;
    this.record("service.failed");
    try {
      writeAtomically(keeperFile(this.spec.instance.dir, "failure"), JSON.stringify(failed));
    } catch {
      // Those who are waiting still hear of it.
    }
    this.update({ phase: "failed", failure: failed });
  }

  private update(change: Partial<Keeper["status"]>): void {
    this.status = { ...this.status, ...change };
    this.announce();
  }

  private record(type: ServiceEvent["type"], exitCode?: number | null): void {
    const { name: service, sourceKey: source, context } = this.spec;
    const { env, slot } = context;
    const runId = this.session.entry.ancestors[0];
    try {
      const event = stamped({
        type,
        runId,
        service,
        env,
        slot,
        source,
        ephemeral: context.ephemeralRoot !== null,
        exitCode,
      });
      if (existsSync(this.spec.instance.dir)) new RegistryWriter(context.registryDir).append([event]);
    } catch {
      // A registry that cannot be written fails the runs, which say so. It must not keep a server from stopping.
    }
  }
}
