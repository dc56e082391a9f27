import { closeSync, openSync } from "node:fs";
import type { Socket } from "node:net";
import { Duplex } from "node:stream";
import { KeeperConnection } from "../client/connection.js";
import { KEEPER_FILES } from "../files.js";
import { keepFor } from "./main.js";

/** Makes the two ends of a connection inside this process. Like a real socket, it delivers data asynchronously. */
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
 * Runs a keeper in this process, which saves a start of Node. The process must outlive the service. This works only on
 * Linux, where /proc gives the keeper's socket a short path without changing the working folder.
 */
export function startInProcessKeeper(): KeeperConnection {
  const [near, far] = connectedPair();
  let folder: number | undefined;
  const socketIn = (dir: string): string => `/proc/self/fd/${(folder = openSync(dir, "r"))}/${KEEPER_FILES.socket}`;
  void keepFor(far, { socketIn, isInProcess: true })
    .catch(() => undefined) // The connection closes, which the holder reports.
    .finally(() => folder === undefined || closeSync(folder));
  return new KeeperConnection(near);
}
