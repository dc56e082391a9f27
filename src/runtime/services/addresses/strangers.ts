import { readIfPresent } from "../../../host/files.js";
import { describeHolder, holderOf, listListeners, type Listener } from "../../../host/listeners.js";
import { ownedProcesses, type Owner } from "../../../host/ownership.js";
import { ownerTagOf } from "../../../host/process-table.js";
import { preconditionError, type UserError } from "../../../model/errors.js";
import { describeEntry, liveEntries } from "../../state/live.js";
import type { CheckoutPaths } from "../../state/paths.js";

/** The names of the processes through which container engines publish ports. */
const FORWARDERS = /^(docker|rootless|podman|conmon|slirp4netns|pasta|com\.docke|vpnkit|OrbStack|limactl|gvproxy)/;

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
    return holder === undefined ? ![0, process.getuid?.()].includes(listener.uid) : !FORWARDERS.test(holder.name);
  });
}

/** Names the process, and the checkout that it works for if it is one of this project's. */
export function describeStranger(paths: CheckoutPaths, listener: Listener): string {
  const ownerTag = ownerTagOf(holderOf(listener)?.pid ?? 0);
  const entry =
    ownerTag === undefined
      ? undefined
      : liveEntries(paths).find((candidate) => ownerTag.startsWith(candidate.ownerTag));
  return `port ${listener.port} is held by ${describeHolder(listener)}${entry === undefined ? "" : `, from ${describeEntry(entry)}`}`;
}

export function takenPortError(paths: CheckoutPaths, service: string, listener: Listener): UserError {
  return preconditionError(
    `service "${service}": ${describeStranger(paths, listener)}. Stop that process, or use another slot: NIX_ENV=auto gives each checkout its own.`,
  );
}
