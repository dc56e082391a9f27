import { readIfPresent } from "../../../host/files.js";
import { describeHolder, FORWARDERS, holderOf, listListeners, type Listener } from "../../../host/network/listeners.js";
import { tagsAmong } from "../../../host/processes/leaders.js";
import { isOutOfReach } from "../../../host/processes/liveness.js";
import { ownedProcesses, type Owner } from "../../../host/processes/ownership.js";
import { codedError, type UserError } from "../../../model/errors.js";
import { describeEntry, liveEntries, type LiveEntry } from "../../state/live.js";
import { allProjects, type SlotContext, type CheckoutPaths } from "../../state/paths.js";

export function listenersOn(ports: number[]): Listener[] {
  return ports.length === 0 ? [] : listListeners().filter(({ port }) => ports.includes(port));
}

/** Returns the listeners that belong neither to the owner's processes nor to its container. */
export function strangersAmong(listeners: Listener[], owner: Owner, containerId: string | null = null): Listener[] {
  const own = listeners.length === 0 ? [] : ownedProcesses(owner);
  return listeners.filter((listener) => {
    if (holderOf(listener, own) !== undefined) return false;
    const holder = holderOf(listener);
    // A container on the host's network holds the port itself, with no forwarder.
    if (holder && containerId && readIfPresent(`/proc/${holder.pid}/cgroup`)?.includes(containerId)) return false;
    // If the holder cannot be seen, a socket of root's is taken to be the engine's, and one of this user's to have
    // closed meanwhile or to belong to a server that hides its descriptors.
    if (holder === undefined) return ![0, process.getuid?.()].includes(listener.uid);
    // Only a container has a forwarder. On another server's port, this is someone else's container or tunnel.
    return !containerId || !FORWARDERS.test(holder.name);
  });
}

/** The run or service, of any project in the state folder, that the listener belongs to. */
function entryBehind({ stateRoot }: CheckoutPaths, listener: Listener): LiveEntry | undefined {
  const pid = holderOf(listener)?.pid;
  if (pid === undefined) return undefined;
  const entries = allProjects(stateRoot).flatMap(liveEntries);
  const ownerTag = tagsAmong(() => entries)(pid);
  // For a server in a private network, it is the slot's supervisor that listens out here.
  const isForwarder = ({ process, ports }: LiveEntry): boolean =>
    process.pid === pid && !isOutOfReach(process) && ports?.includes(listener.port) === true;
  return entries.find((entry) => ownerTag?.startsWith(entry.ownerTag) || isForwarder(entry));
}

/** Names the process, and the checkout that it works for if Nixfied started it. */
export const describeStranger = (paths: CheckoutPaths, listener: Listener): string =>
  describeListener(listener, entryBehind(paths, listener));

function describeListener(listener: Listener, entry: LiveEntry | undefined): string {
  return `port ${listener.port} is held by ${describeHolder(listener)}${entry === undefined ? "" : `, from ${describeEntry(entry)}`}`;
}

export function takenPortFix({ isAuto }: SlotContext): string {
  return isAuto
    ? "Stop that process. Or lease another slot, to which this checkout's data follows: `nixfied slots release`"
    : "Stop that process, or use another slot: NIX_ENV=auto gives each checkout its own.";
}

export function takenPortError(context: SlotContext, service: string, listener: Listener): UserError {
  const entry = entryBehind(context, listener);
  // The listener may be one of this checkout's own services, such as this one under an earlier name or project id.
  const isOwn =
    entry?.kind === "service" &&
    entry.context.ephemeralRoot === null &&
    (entry.context.checkoutDir === context.checkoutDir || entry.context.checkout === context.checkout);
  const stop =
    entry?.context.slotDir === context.slotDir ? `svc ${entry.label} stop` : `slots stop ${entry?.context.slot}`;
  const fix = isOwn ? `Stop it: \`nixfied ${stop}\`` : takenPortFix(context);
  return codedError("port-taken", `service "${service}": ${describeListener(listener, entry)}. ${fix}`);
}
