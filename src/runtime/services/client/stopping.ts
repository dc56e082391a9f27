import { accessSync, constants, existsSync } from "node:fs";
import { basename } from "node:path";
import { isForbidden, namesIn, removeFile } from "../../../host/files.js";
import { connectLocal } from "../../../host/network/local-socket.js";
import type { LiveEntry } from "../../state/live.js";
import { serviceDirOf, servicesDirOf, type SlotContext } from "../../state/paths.js";
import type { StopControl } from "../../stop-control.js";
import { hasContainer, keeperFile } from "../files.js";
import { askKeeper, KeeperConnection } from "./connection.js";
import { isLeaving, type Request } from "./protocol.js";

/**
 * Sends a request, and waits for the keeper to end if the request makes it stop. Returns false if there is no keeper.
 */
async function askAndAwait(connection: KeeperConnection | undefined, request: Request): Promise<boolean> {
  const state = await connection?.ask(request);
  if (state !== undefined && isLeaving(state)) await connection?.gone();
  connection?.close();
  return state !== undefined;
}

/** A keeper that cannot be reached from here is passed over. It drops a hold by itself once the holder has ended. */
export async function releaseService(serviceDir: string, id: string): Promise<void> {
  const socket = await connectLocal(keeperFile(serviceDir, "socket")).catch((error: unknown) => {
    if (!isForbidden(error)) throw error;
  });
  if (socket !== undefined) await askAndAwait(new KeeperConnection(socket), { op: "release", id });
}

/**
 * Releases a run's holds on all services of the slot. They stop in the reverse order of their start, because each
 * service holds those that it needs until it has stopped.
 */
export async function releaseServices(context: SlotContext, id: string, stop?: StopControl): Promise<void> {
  const all = namesIn(servicesDirOf(context)).map((name) => serviceDirOf(context, name));
  const folders = all.filter((folder) => existsSync(keeperFile(folder, "socket")));
  const hurry = (): void => {
    if (stop?.isUrgent) for (const folder of folders) void askKeeper(folder, { op: "hurry" }).catch(() => undefined);
  };
  const stopListening = stop?.onRequest(hurry);
  const released = Promise.all(folders.map((folder) => releaseService(folder, id)));
  hurry();
  await released.finally(stopListening);
  // A container's volumes lie in the engine, so removing the ephemeral root would leave them behind.
  const ownsRoot = basename(context.ephemeralRoot ?? "") === id;
  if (ownsRoot) await Promise.allSettled(all.filter(hasContainer).map(discardContainer));
}

async function discardContainer(serviceDir: string): Promise<void> {
  await askAndAwait(await KeeperConnection.to(serviceDir), { op: "stop", by: [] });
  await (await import("../sources/container-removal.js")).removeContainerData(serviceDir);
}

/** Stops a service, and waits until it is gone. Returns false if it was not running. */
export async function stopService(serviceDir: string, by: string[]): Promise<boolean> {
  // A command that may not write to the service's folder, as in a sandbox, must fail before it has stopped anything.
  if (existsSync(serviceDir)) accessSync(serviceDir, constants.W_OK);
  const wasUp = await askAndAwait(await KeeperConnection.to(serviceDir), { op: "stop", by });
  removeFile(keeperFile(serviceDir, "failure"));
  return wasUp;
}

/** Stops these services, each after those that hold it. `by` names the runs that ask for it. */
export async function stopInOrder(entries: LiveEntry[], by: string[] = []): Promise<void> {
  const stops = new Map<LiveEntry, Promise<unknown>>();
  async function stopOne({ context, label }: LiveEntry): Promise<unknown> {
    const holders = (await askKeeper(serviceDirOf(context, label), { op: "status" }))?.holders ?? [];
    await Promise.all(entries.filter(({ id }) => holders.some((holder) => holder.id === id)).map(once));
    return stopService(serviceDirOf(context, label), by);
  }
  function once(entry: LiveEntry): Promise<unknown> {
    if (!stops.has(entry)) stops.set(entry, stopOne(entry));
    return stops.get(entry) as Promise<unknown>;
  }
  await Promise.all(entries.map(once));
}
