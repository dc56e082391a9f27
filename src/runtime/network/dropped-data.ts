// A relay cannot tell whose a connection was once its caller has closed it, and that caller never learns that its data
// was dropped. So the relay tells every run that it may have come from, through a file in the run's temporary folder.
import { appendFileSync, constants, watch, writeFileSync, type FSWatcher } from "node:fs";
import { join } from "node:path";
import { readIfPresent } from "../../host/files.js";
import { connectLocal } from "../../host/network/local-socket.js";
import type { LiveEntry } from "../state/live.js";
import { relayAddress, socketOf } from "../helpers/address.js";

/** A relay that has been paused must not keep a run from ending. */
const RELAY_PATIENCE_MS = 2000;

const fileOf = ({ tmpDir }: LiveEntry): string => join(tmpDir, ".dropped-at-ports");

/** Called in a relay, tells a run that data was dropped at this port. */
export function tellOfDroppedData(run: LiveEntry, port: number): void {
  try {
    appendFileSync(fileOf(run), `${port}\n`, { flag: constants.O_WRONLY | constants.O_APPEND } as object);
  } catch {
    // Only a run that listens has made the file.
  }
}

/** Returns once the port's relay has dealt with the connections that it got so far. It does so before a member leaves. */
async function awaitRelay(port: number): Promise<void> {
  const socket = await connectLocal(socketOf(relayAddress(port)));
  if (socket === undefined) return;
  socket.on("error", () => undefined).setTimeout(RELAY_PATIENCE_MS, () => socket.destroy());
  await new Promise((resolve) => socket.once("close", resolve).resume().end());
}

/** Warns of data that is dropped at these usual ports, until the returned function is called. */
export function warnOfDroppedData(
  run: LiveEntry,
  ports: number[],
  warn: (message: string) => void,
): () => Promise<void> {
  const file = fileOf(run);
  const warned = new Set<string>();
  const read = (): void => {
    for (const port of readIfPresent(file)?.split("\n").slice(0, -1) ?? []) {
      if (warned.has(port)) continue;
      warned.add(port);
      warn(
        `data that was sent to port ${port} was dropped, because the relay could not find its sender, and so its slot. It may have been this run's. A sender must wait for an answer before it closes the connection, or use the slot's own port.`,
      );
    }
  };
  writeFileSync(file, "", { mode: 0o600 });
  let watcher: FSWatcher | undefined;
  try {
    watcher = watch(file, { persistent: false }, read).on("error", () => undefined);
  } catch {
    // The machine allows no more watches, so the warning comes at the end.
  }
  return async () => {
    watcher?.close();
    await Promise.all(ports.map(awaitRelay));
    read();
  };
}
