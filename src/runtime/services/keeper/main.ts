import { createServer, type Socket } from "node:net";
import { makePrivateFolder, removeFile } from "../../../host/files.js";
import { livenessOf } from "../../../host/processes/liveness.js";
import { tryLock, withLockSync } from "../../../host/processes/lock.js";
import { starterSocket } from "../../helpers.js";
import { recoverSession } from "../../sessions/recovery.js";
import { Session } from "../../sessions/session.js";
import { refuseBorrowedSlot } from "../../slots/occupancy.js";
import { allEntries, newId } from "../../state/live.js";
import { projectLockOf } from "../../state/paths.js";
import { onRequests, sendReply, type KeeperState, type Request } from "../client/protocol.js";
import { KEEPER_FILES, keeperFile } from "../files.js";
import { failureOf, Keeper } from "./keeper.js";
import { recoverKeeper } from "./recovery.js";

type Start = Extract<Request, { op: "start" }>;

async function openSession({ spec, runId }: Start): Promise<Session> {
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

/** The process that a keeper lives in. */
interface KeeperHost {
  /** Returns a short path to the keeper's socket in this folder. The full path may be too long for a socket. */
  socketIn(dir: string): string;
  /** True if the process is a run's. It then outlives the keeper, and its signals are not meant for the keeper. */
  isInProcess: boolean;
}

/** The main function of a keeper's own process. It returns when the service has ended. */
export function keeperMain(): Promise<void> {
  const socketIn = (dir: string): string => {
    process.chdir(dir);
    return KEEPER_FILES.socket;
  };
  return keepFor(starterSocket(), { socketIn, isInProcess: false });
}

/** Keeps the service that `starter` asks for, and returns when it has ended. */
export async function keepFor(starter: Socket, { socketIn, isInProcess }: KeeperHost): Promise<void> {
  const server = createServer();
  const connections = new Set<Socket>();
  let keeper: Keeper | undefined;
  const send = (socket: Socket, isAnswer: boolean): void =>
    keeper && sendReply(socket, { ...keeper.state, isInProcess }, isAnswer);

  const start = await new Promise<Start | undefined>((resolve) => {
    const accept = (socket: Socket): void => {
      let turn = Promise.resolve();
      connections.add(socket);
      socket.on("error", () => undefined).on("close", () => connections.delete(socket));
      onRequests(socket, (request) => {
        if (request.op === "start") return resolve(request);
        turn = turn
          .then(() => keeper?.handle(request))
          .catch(() => undefined)
          .then(() => send(socket, true));
      });
    };
    server.on("connection", accept);
    accept(starter.on("close", () => resolve(undefined)));
  });
  if (start === undefined) return;

  const refuse = (state: Partial<KeeperState>): Promise<void> =>
    new Promise((resolve) => {
      sendReply(starter, state, true);
      starter.write("", () => resolve());
    });
  const { dir } = start.spec.instance;
  const hangUp = (): void => connections.forEach((socket) => socket.end(() => socket.destroy()));
  if (!tryLock(keeperFile(dir, "lock"))) return refuse({ phase: "duplicate" }).then(hangUp);
  let session: Session | undefined;
  try {
    session = await openSession(start);
    session.begin();
    keeper = new Keeper(start.spec, start.holder, session, () => connections.forEach((socket) => send(socket, false)));
    const path = socketIn(makePrivateFolder(dir));
    // This keeper has the lock, so a socket that is already there is a dead keeper's.
    removeFile(path);
    await new Promise<void>((resolve, reject) => server.on("error", reject).listen(path, resolve));
    for (const signal of isInProcess ? [] : ["SIGTERM", "SIGINT", "SIGHUP"])
      process.on(signal, () => void keeper?.handle({ op: "stop", by: [] }));
    send(starter, true);
    await keeper.keep();
  } catch (error) {
    await refuse({ phase: "failed", failure: failureOf(error) });
  } finally {
    const unlock = (): void => {
      server.close();
      removeFile(keeperFile(dir, "socket"));
      removeFile(keeperFile(dir, "lock"));
    };
    try {
      await (session === undefined ? unlock() : session.end(unlock));
    } finally {
      hangUp();
    }
  }
}
