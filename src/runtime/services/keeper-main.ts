import { createServer, type Socket } from "node:net";
import { makePrivateFolder, removeFile } from "../../host/files.js";
import { onJsonLines, sendJsonLine } from "../../host/local-socket.js";
import { tryLock, withLockSync } from "../../host/lock.js";
import { asUserError } from "../../model/errors.js";
import { starterSocket } from "../helpers.js";
import { newId } from "../live.js";
import { projectLockOf } from "../place.js";
import { recoverCrashed } from "../recovery.js";
import { Session } from "../session.js";
import { refuseBorrowedSlot } from "../slots/occupancy.js";
import { Keeper } from "./keeper.js";
import { KEEPER_FILES, keeperFile, type KeeperState, type Reply, type Request } from "./protocol.js";

type Start = Extract<Request, { op: "start" }>;

async function openSession({ spec, runId }: Start): Promise<Session> {
  const { place, name } = spec;
  await recoverCrashed(
    place,
    (entry) => entry.kind === "service" && entry.place.slotDir === place.slotDir && entry.label === name,
  );
  return withLockSync(projectLockOf(place), () => {
    refuseBorrowedSlot(place);
    const ancestors = runId === undefined ? [] : [runId];
    return new Session({
      id: newId(),
      kind: "service",
      label: name,
      place: { ...place, excluded: [] },
      ancestors,
      retention: null,
    });
  });
}

/** The process that a keeper lives in. */
interface Lodging {
  /** A short path for its socket in this folder, because the whole one may be too long. */
  socketIn(dir: string): string;
  /** The process has other work, and goes on. Its signals are not the keeper's. */
  isGuest: boolean;
}

/** The process behind a running service. It ends when the service has. */
export function keeperMain(): Promise<void> {
  const socketIn = (dir: string): string => {
    process.chdir(dir);
    return KEEPER_FILES.socket;
  };
  return keepFor(starterSocket(), { socketIn, isGuest: false });
}

/** Keeps the service that `starter` asks for, and returns when it has ended. */
export async function keepFor(starter: Socket, { socketIn, isGuest }: Lodging): Promise<void> {
  const server = createServer();
  const connections = new Set<Socket>();
  let keeper: Keeper | undefined;
  const send = (socket: Socket, isAnswer: boolean): void =>
    keeper && sendJsonLine(socket, { state: { ...keeper.state, isGuest }, isAnswer } satisfies Reply);

  const start = await new Promise<Start | undefined>((resolve) => {
    const accept = (socket: Socket): void => {
      let turn = Promise.resolve();
      connections.add(socket);
      socket.on("error", () => undefined).on("close", () => connections.delete(socket));
      onJsonLines<Request>(socket, (request) => {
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
    new Promise((resolve) => starter.write(`${JSON.stringify({ state, isAnswer: true })}\n`, () => resolve()));
  const { dir } = start.spec.instance;
  const hangUp = (): void => connections.forEach((socket) => socket.end(() => socket.destroy()));
  if (!tryLock(keeperFile(dir, "lock"))) return refuse({ phase: "duplicate" }).then(hangUp);
  let session: Session | undefined;
  try {
    session = await openSession(start);
    session.begin();
    keeper = new Keeper(start.spec, start.holder, session, () => connections.forEach((socket) => send(socket, false)));
    const path = socketIn(makePrivateFolder(dir));
    removeFile(path);
    await new Promise<void>((resolve, reject) => server.on("error", reject).listen(path, resolve));
    for (const signal of isGuest ? [] : ["SIGTERM", "SIGINT", "SIGHUP"]) process.on(signal, () => keeper?.leave([]));
    send(starter, true);
    await keeper.keep();
  } catch (error) {
    const { exitCode, lines } = asUserError(error);
    await refuse({ phase: "failed", failure: { version: 1, exitCode, lines } });
  } finally {
    try {
      await session?.end();
    } finally {
      server.close();
      removeFile(keeperFile(dir, "socket"));
      removeFile(keeperFile(dir, "lock"));
      hangUp();
    }
  }
}
