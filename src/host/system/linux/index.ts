import { closeSync, openSync } from "node:fs";
import { connect, type Socket } from "node:net";
import { basename, dirname } from "node:path";
import { OWNER_VARIABLE, type System, type TagCopy } from "../system.js";
import { CallerFinder } from "./callers.js";
import { handlesOf } from "./handles.js";
import { listeners } from "./listeners.js";
import { readProc } from "./proc.js";
import { processes } from "./processes.js";
import { findSocketLister, recentConnections } from "./socket-tables.js";
import { systemdUnitOf } from "./systemd.js";

let isUnlimited: boolean | undefined;

/** The unused limit on file locks holds the tag. It survives `env -i`, and servers that overwrite their environment. */
const tagCopy: TagCopy = {
  shellCode: () => `ulimit -Sx "$${OWNER_VARIABLE}" 2>/dev/null||:;`,
  isDependable: () => (isUnlimited ??= /^Max file locks +\S+ +unlimited/m.test(readProc("self/limits"))),
  read: (pid) => /^Max file locks +(\d{18}) /m.exec(readProc(`${pid}/limits`))?.[1],
};

/** `connect` resolves the path before it returns, so the folder is needed only during the call. */
function dial(path: string): Socket {
  const folder = openSync(dirname(path), "r");
  const socket = connect(`/proc/self/fd/${folder}/${basename(path)}`);
  closeSync(folder);
  return socket;
}

export const linux: System = {
  processes,
  tagCopy,
  openFiles: {
    listeners,
    callerFinder(port) {
      const finder = new CallerFinder(port);
      return (connections) => finder.find(connections);
    },
    handlesOf,
    recentConnections,
    blindSpots: () => (findSocketLister() ? [] : ["Unix sockets, without ss"]),
  },
  jobOf: systemdUnitOf,
  hasNamespaces: true,
  reportsNamedPipes: true,
  mayHaveOldBash: false,
  dial,
  canDialInWorkerThread: true,
  sharedMemoryLimit: "The settings kernel.shmmni and kernel.shmall limit them.",
};
