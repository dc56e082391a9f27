import { existsSync } from "node:fs";
import { debug } from "../../../host/debug.js";
import { removeFile, writeAtomically } from "../../../host/files.js";
import { stopProcesses } from "../../../host/processes/ownership.js";
import { networkOf } from "../../../host/processes/process-table.js";
import type { ServiceEvent } from "../../../kernel/runs/events.js";
import type { Fault } from "../../../kernel/services/faults.js";
import {
  beginLife,
  endingOf,
  killTimeOf,
  phaseOf,
  stepLife,
  type Failure,
  type Holder,
  type Life,
  type LifeAction,
  type LifeInput,
} from "../../../kernel/services/life.js";
import { asUserError, codedError } from "../../../model/errors.js";
import { RegistryWriter, stamped } from "../../registry/writer.js";
import type { Session } from "../../sessions/session.js";
import { writeLive } from "../../state/live.js";
import { serviceDirOf } from "../../state/paths.js";
import { contextVariables } from "../../workspace/variables.js";
import { joinAsService, offerService } from "../addresses/service-network.js";
import { askKeeper } from "../client/connection.js";
import type { KeeperState, Request, TerminalRequest } from "../client/protocol.js";
import { releaseService } from "../client/stopping.js";
import { presetNamed } from "../../../presets/index.js";
import { copyServiceData, reportCopyError } from "../data/copies.js";
import { replaceData, setAsideUnfinished, settleData, wipeData } from "../data/replace.js";
import { keeperFile, proxyWishIn } from "../files.js";
import type { Server } from "../servers/server.js";
import type { ServiceSpec } from "../spec/spec.js";
import { connectFor, Faults } from "./faults.js";
import { Inspection } from "./inspection.js";
import { startProxy } from "./proxy.js";
import { ServiceLog } from "./service-log.js";
import { startUntilReady, type Startup } from "./startup.js";
import { AttachedTerminal, specInTerminal } from "./terminal.js";

type CopyRequest = Extract<Request, { op: "copy-data" }>;

export function failureOf(error: unknown): Failure {
  const { exitCode, lines, code } = asUserError(error);
  return { version: 1, exitCode, lines, code };
}

/** Runs one service of one slot. `kernel/services/life.ts` decides what happens; this class only carries it out. */
export class Keeper {
  private readonly session: Session;
  private readonly log: ServiceLog;
  /** Sends the state to everyone who is connected. */
  private readonly announce: () => void;
  private readonly firstActions: LifeAction[];
  private readonly heldNeeds = new Set<string>();
  /**
   * The pending requests to copy the data. They are carried out just before the next start, while the server is down.
   */
  private readonly copies: CopyRequest[] = [];
  private life: Life;
  private spec: ServiceSpec;
  private server: Server | undefined;
  private warning: string | undefined;
  /** Present while `svc <service> run` has the service. */
  private terminal: AttachedTerminal | undefined;
  /** Present once the current server is ready. */
  private inspection: Inspection | undefined;
  /** Present from the beginning of a start. */
  private faults: Faults | undefined;
  private wantsProxy = false;
  /** True if the next stop must save even throwaway data. */
  private keepsData = false;
  private currentStart: AbortController | undefined;
  private pause: NodeJS.Timeout | undefined;
  private withdrawOffers: (() => Promise<void>) | undefined;
  private finish: (() => void) | undefined;

  constructor(spec: ServiceSpec, holder: Holder, session: Session, announce: () => void) {
    this.spec = spec;
    this.session = session;
    this.announce = announce;
    this.log = new ServiceLog(spec);
    [this.life, this.firstActions] = beginLife(holder, Date.now());
  }

  get state(): KeeperState {
    const { spec, session, server, life } = this;
    const ending = endingOf(life);
    return {
      version: 1,
      sharesProcess: true,
      takesStagedData: true,
      copiesData: true,
      inspects: true,
      verdict: this.inspection?.verdict,
      otherPorts: this.inspection?.otherPorts,
      url: spec.url,
      isInTerminal: this.terminal !== undefined,
      launchTag: this.terminal?.launch?.ownerTag,
      surroundings: spec.surroundings,
      phase: phaseOf(life),
      stoppedBy: ending?.type === "stop" ? ending.by : [],
      failure: ending?.type === "fail" ? ending.failure : null,
      faults: this.faults?.active ?? [],
      hasProxy: this.faults?.proxy !== undefined,
      warning: this.warning,
      keeper: session.entry.process,
      keeperNetwork: networkOf("self"),
      ownerTag: session.entry.ownerTag,
      leadersFile: session.owner.leadersFile,
      source: spec.sourceKey,
      digest: spec.digest,
      ports: spec.instance.ports,
      network: session.network?.identity ?? { mode: spec.context.network ?? "shared" },
      pid: server?.pid ?? null,
      containerId: server?.containerId ?? null,
      matched: this.log.matched,
      holders: life.holders,
    };
  }

  get holders(): Holder[] {
    return this.life.holders;
  }

  dropDead(dead: string[]): void {
    this.feed({ op: "holders-checked", dead });
  }

  close(): void {
    this.log.close();
  }

  /** Has the server started in this holder's terminal from its next start on. */
  giveTo({ id }: Holder): AttachedTerminal {
    if (this.terminal !== undefined)
      throw codedError("service-in-use", `service "${this.spec.name}" already runs in another terminal`);
    return (this.terminal = new AttachedTerminal(id, this.announce));
  }

  /** Stops the server in the terminal. If anything else wants the service, it starts again in the background. */
  takeBack(terminal: AttachedTerminal): void {
    if (terminal !== this.terminal) return;
    this.terminal = undefined;
    this.feed({ op: "release", id: terminal.holderId });
    this.feed({ op: "restart", wipe: false });
  }

  async handle(request: Exclude<Request, TerminalRequest>): Promise<void> {
    if (request.op === "status") return;
    if (request.op === "probe") return this.inspection?.probe(request.probes, this.log.matched);
    if (request.op === "list-ports") return this.inspection?.listPorts();
    const isEnding = endingOf(this.life) !== undefined;
    if (request.op === "copy-data") return isEnding ? undefined : this.restartForCopy(request);
    if (request.op === "fault") return this.takeFault(request.fault);
    if (request.op === "restart" && !isEnding) this.adopt(request.spec);
    this.feed(request);
    // A service that this one needs may have been stopped and started again since, under a new keeper.
    if (request.op === "hold" && !isEnding) await this.holdNeeds();
  }

  /** Starts the service, and returns when it has ended and released the services that it needs. */
  async keep(): Promise<void> {
    removeFile(keeperFile(this.spec.instance.dir, "failure"));
    await new Promise<void>((resolve) => {
      this.finish = resolve;
      for (const action of this.firstActions) this.perform(action);
    });
    const { id } = this.session.entry;
    await Promise.all([...this.heldNeeds].map((need) => releaseService(serviceDirOf(this.spec.context, need), id)));
  }

  /** Makes the server save, at its next stop, the data that it keeps only in memory. */
  private async keepData(): Promise<void> {
    const spec = this.faults?.spec ?? this.spec;
    await this.faults?.resume(this.server);
    if (!this.faults?.has("crash"))
      await presetNamed(spec.service.preset)?.beforeCopy?.(spec.instance, connectFor(spec));
    this.keepsData = true;
  }

  private async restartForCopy(request: CopyRequest): Promise<void> {
    try {
      await this.keepData();
    } catch (error) {
      return reportCopyError(request.to, error);
    }
    this.copies.push(request);
    this.feed({ op: "restart", wipe: false });
  }

  private async takeFault(fault: Fault): Promise<void> {
    const { faults, server } = this;
    if (faults === undefined || server === undefined || phaseOf(this.life) !== "ready")
      throw codedError("service-not-running", `service "${this.spec.name}" was stopped or restarted meanwhile`);
    if (fault.kind === "prepare") {
      await this.keepData();
      this.wantsProxy = true;
    } else if (fault.kind === "heal") await faults.heal(server);
    else return faults.add(fault, server);
    if (fault.kind === "prepare" || faults.has("crash")) this.feed({ op: "restart", wipe: false });
  }

  private feed(input: LifeInput): void {
    const phase = phaseOf(this.life);
    const [life, actions] = stepLife(this.life, input, this.spec.service, Date.now());
    this.life = life;
    debug(`service ${this.spec.name}: ${input.op}, so it is ${life.stage.name}`);
    for (const action of actions) this.perform(action);
    if (phaseOf(life) !== phase) this.announce();
  }

  private perform(action: LifeAction): void {
    switch (action.type) {
      case "start":
        return void this.start(action.wipe).then(
          (server) => this.watchReady(server),
          (error: unknown) => this.feed({ op: "start-failed", failure: failureOf(error) }),
        );
      case "cancel-start":
        return this.currentStart?.abort();
      case "stop":
        return void this.stop().then(
          () => this.feed({ op: "stopped" }),
          (error: unknown) => this.feed({ op: "stop-failed", failure: failureOf(error) }),
        );
      case "pause":
        return void (this.pause = setTimeout(() => this.feed({ op: "pause-ended" }), action.ms));
      case "cancel-pause":
        return clearTimeout(this.pause);
      case "record":
        return this.record(action.event, action.exitCode);
      case "save-failure":
        return this.saveFailure(action.failure);
      case "finish":
        return this.finish?.();
    }
  }

  /** Takes a new spec. Others read the service's address from its live entry, so that must follow. */
  private adopt(spec: ServiceSpec): void {
    const { entry } = this.session;
    const { publicAddress } = spec.context;
    this.spec = spec;
    if (JSON.stringify(publicAddress) === JSON.stringify(entry.context.publicAddress)) return;
    entry.context = { ...entry.context, publicAddress };
    writeLive(entry);
  }

  private startSpec(): ServiceSpec {
    const spec = { ...this.spec, env: { ...this.spec.env, ...contextVariables(this.session.entry) } };
    return this.terminal === undefined ? spec : specInTerminal(spec);
  }

  private async start(wipe: boolean): Promise<Server> {
    const { session, log } = this;
    const { signal } = (this.currentStart = new AbortController());
    const { terminal } = this;
    const spec = this.startSpec();
    const { dir } = spec.instance;
    for (const { to, isDurable } of this.copies.splice(0))
      await copyServiceData(dir, spec.service.preset, to, isDurable).catch((error: unknown) =>
        reportCopyError(to, error),
      );
    if (wipe) await wipeData(dir).then(() => this.feed({ op: "wiped" }));
    await (spec.stagedData === undefined ? settleData(dir) : replaceData(dir, spec.stagedData));
    const aside = setAsideUnfinished(dir);
    if (aside !== undefined)
      this.warn(
        `service "${spec.name}": its first start was cut short, so it begins afresh. That data is now in ${aside}`,
      );
    await this.holdNeeds();
    session.network = await joinAsService(spec, (warning) => this.warn(warning), session.entry);
    const isProxied = terminal === undefined && (this.wantsProxy || existsSync(proxyWishIn(dir)));
    const { proxy, behind = spec } = { ...(isProxied && (await startProxy(spec, session.network))) };
    this.faults = new Faults(behind, proxy);
    const startup: Startup = {
      spec: behind,
      session,
      log,
      signal,
      terminal,
      onLaunched: (launched) => (this.server = launched),
    };
    const server = spec.service.prepare
      ? await (await import("./prepared.js")).startPrepared(startup, (warning) => this.warn(warning))
      : await startUntilReady(startup);
    this.withdrawOffers = await offerService(spec, session.network, (warning) => this.warn(warning));
    return server;
  }

  private warn(warning: string): void {
    this.warning = warning;
    this.announce();
  }

  /** Reports the start, and later the loss of this server or of its network, unless another start has replaced it. */
  private watchReady(server: Server): void {
    const { name } = this.spec;
    const report = (input: LifeInput): void => void (this.server === server && this.feed(input));
    void server.exited
      .catch(() => 127)
      .then((exitCode) => {
        // A crash that a test has asked for lasts until it is healed, and takes nothing else down.
        if (this.server === server && this.faults?.has("crash")) return;
        const lines = [`service "${name}" died with exit code ${exitCode}`, ...this.log.quote()];
        report({ op: "exited", exitCode, failure: { version: 1, exitCode: 1, lines } });
      });
    void this.session.network?.lost.then(({ exitCode, message }) =>
      report({ op: "network-lost", failure: { version: 1, exitCode, lines: [`service "${name}": ${message}`] } }),
    );
    if (this.server === server)
      this.inspection = new Inspection(this.faults?.spec ?? this.startSpec(), this.session, server);
    this.feed({ op: "started" });
  }

  private async stop(): Promise<void> {
    const graceMs = this.spec.service.stop.timeoutSec * 1000;
    const isOverdue = (): boolean => Date.now() >= killTimeOf(this.life, graceMs);
    const { server, faults } = this;
    this.server = undefined;
    this.inspection = undefined;
    this.faults = undefined;
    await faults?.resume(server).catch(() => undefined);
    faults?.proxy?.cut();
    await this.withdrawOffers?.();
    await server?.stop(isOverdue, this.keepsData);
    this.keepsData = false;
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

  private saveFailure(failure: Failure): void {
    try {
      writeAtomically(keeperFile(this.spec.instance.dir, "failure"), JSON.stringify(failure));
    } catch {
      // The file is for later commands. Those that are waiting now get the failure over their connections.
    }
  }

  private record(type: ServiceEvent["type"], exitCode: number | undefined): void {
    const { name: service, sourceKey: source, context, instance } = this.spec;
    const { env, slot, ephemeralRoot, registryDir } = context;
    const runId = this.session.entry.ancestors[0];
    try {
      const event = stamped({ type, runId, service, env, slot, source, ephemeral: ephemeralRoot !== null, exitCode });
      if (existsSync(instance.dir)) new RegistryWriter(registryDir).append([event]);
    } catch {
      // Runs report a registry that cannot be written. Here it must not keep a server from being stopped.
    }
  }
}
