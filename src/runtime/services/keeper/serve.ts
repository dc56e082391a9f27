import type { Server } from "node:net";
import { makePrivateFolder, removeFile } from "../../../host/files.js";
import { listenLocal } from "../../../host/network/local-socket.js";
import { livenessOf } from "../../../host/processes/liveness.js";
import { lockHolder, tryLock, withLockSync } from "../../../host/processes/lock.js";
import { mapValues } from "../../../model/names.js";
import { Caller, type Answer, type Op } from "../../helpers/caller.js";
import type { Role } from "../../helpers/process.js";
import { recoverSession } from "../../sessions/recovery.js";
import { Session } from "../../sessions/session.js";
import { refuseBorrowedSlot } from "../../slots/occupancy.js";
import { allEntries, newId } from "../../state/live.js";
import { projectLockOf } from "../../state/paths.js";
import { REQUEST_SHAPES, START_SHAPE, type Request, type StartRequest } from "../client/protocol.js";
import { keeperFile } from "../files.js";
import { HolderWatch } from "./holder-watch.js";
import { failureOf, Keeper } from "./keeper.js";
import { onLossOf } from "./lost-socket.js";
import { recoverKeeper } from "./recovery.js";
import type { AttachedTerminal } from "./terminal.js";

async function openSession({ spec, runId }: StartRequest): Promise<Session> {
  const { context, name } = spec;
  // This keeper has the service's lock, so an earlier one has ended even if its process cannot be seen from here.
  const earlier = allEntries(context)
    .filter((entry) => entry.kind === "service" && entry.context.slotDir === context.slotDir && entry.label === name)
    .filter(({ process }) => ["dead", "unknown"].includes(livenessOf(process)));
  await Promise.allSettled(earlier.map((entry) => recoverSession(entry, recoverKeeper)));
  return withLockSync(projectLockOf(context), () => {
    refuseBorrowedSlot(context);
    const ancestors = runId === undefined ? [] : [runId];
    return new Session({
      id: newId(),
      kind: "service",
      label: name,
      context: { ...context, excluded: [] },
      ports: Object.values(spec.instance.ports),
      ancestors,
      retention: null,
    });
  });
}

/** The state is read when the answer is sent, so that it is never older than an announcement that went before it. */
const answerOf = (keeper: Keeper): Answer => ({
  get state() {
    return keeper.state;
  },
});

/** Answers for one service on the socket in its folder, from its start to its end. */
class ServiceSocket {
  readonly callers = new Set<Caller>();
  private readonly request: StartRequest;
  private readonly dir: string;
  private readonly cleanUps: (() => void)[] = [];
  private session: Session | undefined;
  private server: Server | undefined;

  constructor(request: StartRequest) {
    this.request = request;
    this.dir = request.spec.instance.dir;
  }

  /** `attached` is given for a caller that starts the service in its terminal. */
  private admit(caller: Caller, keeper: Keeper, holders: HolderWatch, attached?: AttachedTerminal): void {
    let terminal = attached;
    const handle = async (request: Request): Promise<Answer> => {
      if (request.op === "hold" || request.op === "attach") holders.connect(request.holder, caller);
      // A release may come from the guardian of a run that has died, whose services then get less time to stop.
      if (request.op === "release") holders.check();
      switch (request.op) {
        case "attach":
          terminal = keeper.giveTo(request.holder);
          await keeper.handle({ op: "restart", spec: request.spec, wipe: false });
          await keeper.handle({ op: "hold", holder: request.holder });
          break;
        case "describe-launch":
          return { state: { ...keeper.state, launch: terminal?.launch } };
        case "launched":
          terminal?.launched(request.ownerTag, request.pid);
          break;
        case "detach":
          if (terminal !== undefined) keeper.takeBack(terminal);
          break;
        default:
          await keeper.handle(request);
      }
      holders.watch();
      return answerOf(keeper);
    };
    caller.ops = mapValues(REQUEST_SHAPES, (shape): Op => ({ fits: shape(this.request.spec), handle }));
    this.callers.add(caller);
    void caller.left.then(() => {
      this.callers.delete(caller);
      if (terminal !== undefined) keeper.takeBack(terminal);
      return caller.hangUp();
    });
  }

  /** Call with the service's lock. */
  async open(starter: Caller, stopping: AbortSignal): Promise<Keeper> {
    const { spec, holder } = this.request;
    const session = (this.session = await openSession(this.request));
    session.begin();
    makePrivateFolder(this.dir);
    const keeper: Keeper = new Keeper(spec, holder, session, () =>
      this.callers.forEach((caller) => caller.announce(keeper.state)),
    );
    const holders = new HolderWatch(keeper);
    const terminal = this.request.isInTerminal ? keeper.giveTo(holder) : undefined;
    const stop = (): void => void keeper.handle({ op: "stop", by: [] });
    const socket = keeperFile(this.dir, "socket");
    this.cleanUps.push(
      () => keeper.close(),
      () => holders.close(),
    );
    this.server = await listenLocal(socket, (other) => this.admit(new Caller(other, {}), keeper, holders));
    this.admit(starter, keeper, holders, terminal);
    holders.connect(holder, starter);
    stopping.addEventListener("abort", stop);
    // If the state folder is deleted, the socket goes with it, and no command could ever stop the service.
    this.cleanUps.push(onLossOf(socket, spec.context.stateRoot, stop), () =>
      stopping.removeEventListener("abort", stop),
    );
    return keeper;
  }

  async close(): Promise<void> {
    for (const cleanUp of this.cleanUps) cleanUp();
    const unlock = (): void => {
      this.server?.close();
      // If the folder was deleted meanwhile, a new keeper may have it.
      if (lockHolder(keeperFile(this.dir, "lock")) !== process.pid) return;
      removeFile(keeperFile(this.dir, "socket"));
      removeFile(keeperFile(this.dir, "lock"));
    };
    await (this.session === undefined ? unlock() : this.session.end(unlock));
  }
}

/** The supervisor's role of keeping one service. Its first caller says which. */
export const serviceRole: Role = (starter, stopping) =>
  new Promise((finish, reject) => {
    let isAsked = false;
    async function start(request: StartRequest): Promise<Answer> {
      isAsked = true;
      starter.ops = {};
      const socket = new ServiceSocket(request);
      const end = (): void => finish([...new Set([starter, ...socket.callers])]);
      let hasLock = false;
      try {
        hasLock = tryLock(keeperFile(request.spec.instance.dir, "lock"));
        if (!hasLock) {
          end();
          return { state: { phase: "duplicate" } };
        }
        const keeper = await socket.open(starter, stopping);
        keeper
          .keep()
          .finally(() => socket.close())
          .then(end, reject);
        if (stopping.aborted) await keeper.handle({ op: "stop", by: [] });
        return answerOf(keeper);
      } catch (error) {
        if (hasLock) await socket.close().catch(() => undefined);
        end();
        return { state: { phase: "failed", failure: failureOf(error) } };
      }
    }
    starter.ops = { start: { fits: START_SHAPE, handle: start } };
    void starter.left.then(() => isAsked || finish([starter]));
  });
