import { holderOf } from "../../../host/network/listeners.js";
import { stopProcesses } from "../../../host/processes/ownership.js";
import { failure, preconditionError, UserError } from "../../../model/errors.js";
import type { ProbeStep } from "../../../model/types.js";
import { presetNamed } from "../../../presets/index.js";
import type { Session } from "../../sessions/session.js";
import { claimsOf, fixedPortAdvice, listenersAt, usualPortsOf } from "../addresses/service-network.js";
import { listenersOn, strangersAmong, takenPortError } from "../addresses/strangers.js";
import { readCopyNote, removeCopyNote } from "../data/copies.js";
import { beginLogin, confirmLogin, type Login } from "../data/login.js";
import { passwordIn } from "../data/password.js";
import { awaitVerdict, timeLimit, type Answer } from "../probes/await-verdict.js";
import { runProbe } from "../probes/probes.js";
import { setContainerLogin } from "../servers/container-login.js";
import { startProcess } from "../servers/process-server.js";
import type { Server, ServerRequest } from "../servers/server.js";
import { sharedMemoryAdvice } from "../servers/shared-memory.js";
import { toolsFor } from "../servers/tools.js";
import type { ServiceSpec } from "../spec/spec.js";
import type { ServiceLog } from "./service-log.js";

export interface Startup {
  spec: ServiceSpec;
  session: Session;
  log: ServiceLog;
  /** Aborts the start. */
  signal: AbortSignal;
  /** Present if the server is to run in the terminal of `svc <service> run`. */
  terminal?: ServerRequest["terminal"];
  /** Hands the server to the caller, which must stop it even if the start fails afterwards. */
  onLaunched(server: Server): void;
  /** Runs on fresh data once the server answers, and before that data counts as complete. */
  onFreshData?(server: Server): Promise<unknown>;
}

function refuseStrangers({ spec, session }: Startup, server: Server | undefined): void {
  const listeners = listenersAt(spec, session.network);
  const [stranger] = server ? strangersAmong(listeners, session.owner, server.containerId) : listeners;
  if (stranger !== undefined) throw takenPortError(spec.context, spec.name, stranger);
}

/** The usual ports that the service itself listens on. */
function ownUsualPorts({ spec, session }: Startup, server: Server | undefined): number[] {
  const listeners = listenersOn(usualPortsOf(spec));
  const strangers = strangersAmong(listeners, session.owner, server?.containerId);
  return listeners.flatMap((listener) =>
    strangers.includes(listener) || holderOf(listener) === undefined ? [] : listener.port,
  );
}

/**
 * Returns the probe that shows when set-up can begin. A database's `ready` probe cannot be used, because it may need
 * what set-up creates.
 */
function firstAnswerSteps({ service, surface }: ServiceSpec): ProbeStep[] {
  const kind = presetNamed(service.preset)?.probes(service.settings).health[0]?.kind;
  const first = presetNamed(service.preset)?.setsLogin ? "tcp" : kind;
  return first === "postgres" || first === "mysql" || first === "tcp"
    ? [{ kind: first, endpoint: null, timeoutSec: 3 }]
    : surface.probes.ready;
}

/** Starts the server. Returns once it is ready, and no stranger holds its ports. */
export async function startUntilReady(startup: Startup): Promise<Server> {
  const { session, log } = startup;
  const { dir, password, settings, throwaway } = startup.spec.instance;
  const login = { user: (settings as Partial<Login>).user, password };
  const hasLogin = presetNamed(startup.spec.service.preset)?.authenticated === true;
  const earlier = hasLogin ? beginLogin(dir, startup.spec.kind, login) : undefined;
  const copied = readCopyNote(startup.spec.instance.dataDir);
  const needsLogin = copied !== undefined || earlier?.user !== login.user || earlier?.password !== password;
  const adminSecret = presetNamed(startup.spec.service.preset)?.setsLogin ? passwordIn(dir, throwaway) : undefined;
  const spec = {
    ...startup.spec,
    instance: { ...startup.spec.instance, needsLogin, adminSecret, earlierAdminSecret: copied?.adminSecret },
  };
  const { name, service, surface } = spec;
  const preset = presetNamed(service.preset);
  const containers = spec.kind === "image" ? await import("../servers/container-server.js") : undefined;
  await containers?.fetchImage({ spec, signal: startup.signal, log: (chunk) => log.write(chunk) });
  const limit = timeLimit(service.readyTimeoutSec * 1000, startup.signal);
  const { signal } = limit;
  const tools = toolsFor(spec, session, {
    signal,
    attach: () => Promise.reject(new Error("a service that is starting has no terminal")),
    print: (line) => log.write(Buffer.from(`${line}\n`)),
  });
  const { network } = session;
  // A command may listen on its usual port itself, so start the relay only after seeing whether it does.
  const isRoutedWhenReady = network?.identity.mode === "routed" && service.command !== null && spec.kind !== "image";
  let launched: Server | undefined;
  let exitCode: number | undefined;
  let lastAnswer = "it was still being prepared";

  /** Runs a step that starts commands of its own, such as initdb, and ends them if the start is given up. */
  async function interruptible<Result>(step: () => Promise<Result>, server?: Server): Promise<Result> {
    const owner = { ...session.owner, spared: server?.ownerTag === undefined ? [] : [server.ownerTag] };
    const interrupt = (): void => void stopProcesses(owner, { signal: "SIGKILL", isOverdue: () => true });
    signal.addEventListener("abort", interrupt);
    return step().finally(() => signal.removeEventListener("abort", interrupt));
  }

  async function succeed(attempt: () => Promise<Answer>): Promise<void> {
    const verdict = await awaitVerdict(async () => {
      const [fatal] = preset?.server.fatalOutput?.exec(log.recent) ?? [];
      if (fatal !== undefined) return { ok: false, isFinal: true, detail: `its log says "${fatal}"` };
      await network?.refresh();
      return attempt();
    }, signal);
    lastAnswer = verdict.detail;
    signal.throwIfAborted();
    refuseStrangers(startup, launched);
    if (!verdict.ok) throw new Error(verdict.detail);
  }

  function pass(steps: ProbeStep[], isBeforeSetUp: boolean): Promise<void> {
    const nextOwnerTag = (): string => session.nextOwnerTag();
    return succeed(() =>
      runProbe(steps, {
        spec,
        matched: log.matched,
        signal,
        isBeforeSetUp,
        nextOwnerTag,
        sessionDir: session.entry.tmpDir,
        networkPrefix: network?.networkPrefix,
      }),
    );
  }

  try {
    log.beginStart(spec);
    if (network !== undefined && !isRoutedWhenReady) await network.claim(claimsOf(spec));
    refuseStrangers(startup, undefined);
    const start = containers?.startContainer ?? startProcess;
    const server = await interruptible(() =>
      start({ spec, session, tools, signal, terminal: startup.terminal, log: (chunk) => log.write(chunk) }),
    );
    startup.onLaunched((launched = server));
    void server.exited
      .catch(() => 127)
      .then((code) => {
        exitCode = code;
        limit.abort();
      });
    if (containers !== undefined && preset?.changeLogin !== undefined && (needsLogin || server.isFirstStart))
      await succeed(() => setContainerLogin(spec, tools.connect, login, server.isFirstStart ? login : earlier));
    const isFreshlyLaunched = server.isFirstStart && containers === undefined;
    if (preset?.setUp !== undefined && (preset.needsSetUp?.(spec.instance.settings, isFreshlyLaunched) ?? true)) {
      await pass(firstAnswerSteps(spec), true);
      lastAnswer = "its set-up was still running";
      await interruptible(async () => preset.setUp?.(spec.instance, tools, server.isFirstStart), server);
    }
    if (server.isFirstStart && startup.onFreshData !== undefined) {
      await pass(surface.probes.health, false);
      lastAnswer = "its prepare command was still running";
      await interruptible(async () => startup.onFreshData?.(server), server);
    }
    await pass(surface.probes.ready, false);
    // A `log` or `exec` probe may pass before the network has noticed the service's port, so update it now.
    await (isRoutedWhenReady ? network.claim(claimsOf(spec, ownUsualPorts(startup, server))) : network?.refresh());
    if (hasLogin) confirmLogin(dir, spec.kind, login);
    if (copied !== undefined && containers === undefined) removeCopyNote(spec.instance.dataDir);
    server.commit();
    return server;
  } catch (error) {
    if (exitCode !== undefined) {
      refuseStrangers(startup, launched);
      const advice = preset?.adviseOnExit?.(spec.instance, log.recent);
      if (advice !== undefined)
        throw preconditionError(
          `service "${name}": this server cannot open its data, which is untouched`,
          ...log.quote(),
          ...advice,
        );
      const hint = exitCode === 0 ? "; its command must stay in the foreground" : "";
      throw failure(
        `service "${name}" exited with code ${exitCode} before it was ready${hint}`,
        ...log.quote(),
        ...sharedMemoryAdvice(log.recent),
      );
    }
    if (signal.aborted) {
      const [fixed] = isRoutedWhenReady ? ownUsualPorts(startup, launched) : [];
      throw failure(
        `service "${name}" was not ready within ${service.readyTimeoutSec}s: ${lastAnswer}`,
        ...(fixed === undefined ? [] : [fixedPortAdvice(spec, fixed)]),
        ...log.quote(),
      );
    }
    if (error instanceof UserError || (error as NodeJS.ErrnoException).syscall !== undefined) throw error;
    throw failure(`service "${name}" could not start: ${(error as Error).message}`, ...log.quote());
  } finally {
    limit.release();
  }
}
