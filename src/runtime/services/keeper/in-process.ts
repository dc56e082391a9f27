import { closeSync, openSync } from "node:fs";
import type { Socket } from "node:net";
import { Duplex } from "node:stream";
import { KeeperConnection } from "../client/connection.js";
import { KEEPER_FILES } from "../files.js";
import { keepFor } from "./main.js";

/** Two ends of a connection inside this process. Like a socket, it delivers on a later turn. */
function connectedPair(): [Socket, Socket] {
  const endWith = (peer: () => Duplex): Duplex => {
    const deliver = (chunk: Buffer | null): void => void setImmediate(() => peer().destroyed || peer().push(chunk));
    return new Duplex({
      allowHalfOpen: false,
      read: () => undefined,
      write: (chunk: Buffer, _encoding, done) => {
        deliver(chunk);
        done();
      },
      destroy: (error, done) => {
        deliver(null);
        done(error);
      },
    });
  };
  const near: Duplex = endWith(() => far);
  const far: Duplex = endWith(() => near);
  return [near as Socket, far as Socket];
}

/**
 * Keeps a service in this process, which must outlive it, and so spares a start of Node. Linux only: the socket is
 * reached through its open folder.
 */
export function startInProcessKeeper(): KeeperConnection {
  const [near, far] = connectedPair();
  let folder: number | undefined;
  const socketIn = (dir: string): string => `/proc/self/fd/${(folder = openSync(dir, "r"))}/${KEEPER_FILES.socket}`;
  void keepFor(far, { socketIn, isInProcess: true })
    .catch(() => undefined) // The link closes, and is dealt with there.
    .finally(() => folder === undefined || closeSync(folder));
  return new KeeperConnection(near);
}
