// How commands reach the process that restarts a slot's services after `up` has returned. There is one for a slot, and
// only while a service with `watch` was brought up in it.
import { closeSync } from "node:fs";
import type { Socket } from "node:net";
import { join as joinPath } from "node:path";
import { namesIn } from "../../host/files.js";
import { mayBeAlive } from "../../host/processes/liveness.js";
import { lockOwner } from "../../host/processes/lock.js";
import { UNOWNED_TAG } from "../../host/processes/ownership.js";
import { startTagged } from "../../host/processes/spawn.js";
import { folderIdentity } from "../../host/trees/folder-identity.js";
import { until } from "../../host/wait.js";
import type { Variables } from "../../kernel/variables/environment.js";
import { shortDigest, WATCHER_ARGUMENT } from "../../model/names.js";
import { clearIfDead, helperAt, lockOf, type HelperAddress } from "../helpers/address.js";
import { join, joinIfThere, type Joined } from "../helpers/join.js";
import { openHelpersLog } from "../helpers/log.js";
import type { RoleRequest } from "../helpers/process.js";
import { helperEnvironment, STARTER_DESCRIPTOR } from "../helpers/start.js";
import { product } from "../product.js";
import { helpersLogOf, type SlotContext } from "../state/paths.js";
import { activeServices, type Workspace } from "../workspace/workspace.js";

/** What the watcher needs to open the project as `up` did. */
export interface WatcherCall {
  cwd: string;
  named: string | undefined;
  env: Variables;
  excludeServices: string[];
}

export type WatcherRequest =
  /** Adds these services to those that are watched. The answer comes once the files are watched. */
  { op: "watch"; call: WatcherCall; services: string[]; digest: string } | { op: "stop" };

export interface WatcherState {
  /** Stands for the globs that it watches, and the release that it is of. */
  digest: string;
  services: string[];
  warnings: string[];
}

type WatcherConnection = Joined<WatcherRequest, WatcherState>["connection"];

/** The watcher hangs up a moment before it exits. */
const EXIT_LIMIT_MS = 5000;

const addressIn = (slotDir: string): HelperAddress => joinPath(slotDir, "watcher");

const slotDirsOf = (checkoutDir: string): string[] =>
  namesIn(joinPath(checkoutDir, "slots")).map((name) => joinPath(checkoutDir, "slots", name));

export const watcherPidIn = (slotDir: string): number | undefined => helperAt(addressIn(slotDir));

function startWatcher(context: SlotContext): Socket {
  const log = openHelpersLog(context.stateRoot);
  const { child, exited } = startTagged({
    command: { argv: [process.execPath, context.program, WATCHER_ARGUMENT] },
    cwd: "/",
    env: helperEnvironment(context),
    ownerTag: UNOWNED_TAG,
    stdio: ["ignore", "ignore", log ?? "ignore", "pipe"],
  });
  if (log !== undefined) closeSync(log);
  exited.catch(() => undefined); // A failed start closes the socket, which the caller notices.
  child.unref();
  return child.stdio[STARTER_DESCRIPTOR] as Socket;
}

function digestOfWatching(workspace: Workspace): string {
  const { assets, context } = workspace;
  const globs = activeServices(workspace).map((name) => [name, assets.model.services[name]?.watch]);
  const outputs = Object.values(assets.model.tasks).map((task) => task.outputs);
  // A watcher goes on watching a deleted folder when a new one takes its path.
  const folder = [context.checkout, folderIdentity(context.checkout)];
  return shortDigest(JSON.stringify([product.build, folder, globs, outputs]));
}

async function stopThrough(connection: WatcherConnection, slotDir: string): Promise<void> {
  const identity = lockOwner(lockOf(addressIn(slotDir)));
  await connection.ask({ op: "stop" });
  await connection.closed;
  await until(() => !mayBeAlive(identity), EXIT_LIMIT_MS);
}

/**
 * Has the slot's watcher watch these services' files, and starts it if there is none. It restarts nothing, and does not
 * end, until `release` is called.
 */
export async function watchInBackground(
  workspace: Workspace,
  call: WatcherCall,
  services: string[],
): Promise<{ warnings: string[]; release(): void }> {
  const { context } = workspace;
  const digest = digestOfWatching(workspace);
  const { connection } = await join<WatcherRequest, WatcherState>({
    address: addressIn(context.slotDir),
    details: { role: "watcher", variables: {} } satisfies RoleRequest,
    start: async () => startWatcher(context),
    log: helpersLogOf(context.stateRoot),
  });
  try {
    const state = await connection.ask({ op: "watch", call, services, digest });
    if (state?.digest === digest) return { warnings: state.warnings, release: () => connection.close() };
    if (state === undefined) return { warnings: [lossOfWatcher(context)], release: () => undefined };
    await stopThrough(connection, context.slotDir);
    return await watchInBackground(workspace, call, [...services, ...state.services]);
  } catch (error) {
    connection.close();
    throw error;
  }
}

const lossOfWatcher = ({ stateRoot }: SlotContext): string =>
  `no file is watched, because the watcher has ended. Run \`nixfied up\` again, and see ${helpersLogOf(stateRoot)}`;

/** Stops a slot's watcher, and returns once it is gone. */
async function stopWatcher(slotDir: string): Promise<void> {
  const details: RoleRequest = { role: "watcher", variables: {} };
  const joined = await joinIfThere<WatcherState>(addressIn(slotDir), details);
  if (joined !== undefined) await stopThrough(joined.connection as WatcherConnection, slotDir);
  clearIfDead(addressIn(slotDir));
}

/** Stops a checkout's watchers, in one slot or in all. */
export async function stopWatchersOf(checkoutDir: string, slot?: number): Promise<void> {
  const folders = slotDirsOf(checkoutDir).filter((folder) => slot === undefined || folder.endsWith(`-${slot}`));
  await Promise.all(folders.map(stopWatcher));
}
