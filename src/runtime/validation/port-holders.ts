import { tagsAmong } from "../../host/processes/leaders.js";
import { holderOf, listListeners, type Listener } from "../../host/network/listeners.js";
import { isOutOfReach } from "../../host/processes/liveness.js";
import { descriptorsOf } from "../../host/system/linux/handles.js";
import { listProcesses, processInfo, type ProcessInfo } from "../../host/processes/process-table.js";
import { slotPorts } from "../../kernel/slots/slots.js";
import { helperAt, networkAddress } from "../helpers/address.js";
import { askKeeper } from "../services/client/connection.js";
import { whyPortsAreApart } from "../services/client/reach.js";
import { externalPorts } from "../slots/occupancy.js";
import { describeEntry, liveEntries, type LiveEntry } from "../state/live.js";
import { serviceDirOf, type CheckoutPaths } from "../state/paths.js";
import type { Workspace } from "../workspace/workspace.js";

export interface PortStatus {
  key: string;
  port: number;
  status: "free" | "ours" | "taken";
  /** The addresses on which it is held. */
  addresses: string[];
  pid: number | null;
  holder: string | null;
}

/** A snapshot of the listeners on this machine. Taking one is slow, so the cells of a batch share it. */
export class ListenerSnapshot {
  readonly listeners: Listener[];
  readonly entries: LiveEntry[];
  private socketHolders: Map<string, ProcessInfo> | undefined;

  constructor(paths: CheckoutPaths) {
    const listeners = listListeners();
    this.entries = liveEntries(paths);
    // A tripwire gives up its port on request, so that port counts as free.
    const tripwires = this.entries.flatMap((entry) => entry.tripwires ?? []);
    this.listeners = listeners.filter(({ port }) => !tripwires.includes(port));
  }

  processOf(listener: Listener): ProcessInfo | undefined {
    if (listener.inode === undefined) return holderOf(listener);
    // The list is reversed so that, if a server shares a socket with its workers, the map keeps the server.
    this.socketHolders ??= new Map(
      listProcesses()
        .reverse()
        .flatMap((info) => descriptorsOf(info.pid).map(([, link]) => [link, info] as const)),
    );
    return this.socketHolders.get(`socket:[${listener.inode}]`);
  }

  entryOf(holder: ProcessInfo | undefined): LiveEntry | undefined {
    const tagOf = tagsAmong(() => this.entries);
    for (let info = holder; info !== undefined; info = processInfo(info.parent)) {
      const ownerTag = tagOf(info.pid);
      if (ownerTag !== undefined) return this.entries.find((entry) => ownerTag.startsWith(entry.ownerTag));
    }
    return undefined;
  }
}

/**
 * Asks the slot's keepers which service has this port. This is for listeners that cannot be identified by their
 * process: the process is hidden, is the container engine, or works for another pid namespace.
 */
async function serviceByPort(
  snapshot: ListenerSnapshot,
  workspace: Workspace,
  port: number,
  isHidden: boolean,
): Promise<LiveEntry | undefined> {
  const { context } = workspace;
  for (const entry of snapshot.entries) {
    if (entry.kind !== "service" || entry.context.slotDir !== context.slotDir) continue;
    const state = await askKeeper(serviceDirOf(context, entry.label), { op: "status" });
    if (state === undefined || !Object.values(state.ports).includes(port)) continue;
    if (whyPortsAreApart(workspace, state) !== undefined) continue;
    if (isHidden || state.hasProxy || state.containerId !== null || isOutOfReach(state.keeper)) return entry;
  }
  return undefined;
}

type Holding = Pick<PortStatus, "status" | "pid" | "holder">;

async function holdingOf(
  workspace: Workspace,
  snapshot: ListenerSnapshot,
  listener: Listener,
): Promise<Holding | undefined> {
  const { context, assets } = workspace;
  const info = snapshot.processOf(listener);
  // The listener may have closed since the snapshot was taken.
  if (info === undefined && !listListeners().some(({ inode }) => inode === listener.inode)) return undefined;
  const network = helperAt(networkAddress(context.slotDir));
  // The supervisor is also the parent of the slot's servers, which have a live entry.
  if (network && (info?.pid === network || (info?.parent === network && snapshot.entryOf(info) === undefined)))
    return { status: "ours", pid: info.pid, holder: `pid ${info.pid} (${info.name}), for the slot's private network` };
  const isHidden = info === undefined && listener.uid === process.getuid?.();
  const entry = snapshot.entryOf(info) ?? (await serviceByPort(snapshot, workspace, listener.port, isHidden));
  const who = info === undefined ? `a process of user ${listener.uid}` : `pid ${info.pid} (${info.name})`;
  const isExternal = externalPorts(assets.model).includes(listener.port);
  const from = entry ? `, from ${describeEntry(entry)}` : isExternal ? ", an external source" : "";
  const isOurs = entry === undefined ? isExternal : entry.context.slotDir === context.slotDir;
  return { status: isOurs ? "ours" : "taken", pid: info?.pid ?? null, holder: who + from };
}

/** Says who holds each of the slot's ports, on IPv4 or IPv6, on loopback or the wildcard address. */
export function portStatuses(
  workspace: Workspace,
  snapshot = new ListenerSnapshot(workspace.context),
): Promise<PortStatus[]> {
  const ports = Object.entries(slotPorts(workspace.assets.model, workspace.context));
  return Promise.all(
    ports.map(async ([key, port]): Promise<PortStatus> => {
      const listeners = snapshot.listeners.filter((listener) => listener.port === port);
      const holdings = await Promise.all(listeners.map((listener) => holdingOf(workspace, snapshot, listener)));
      const holding = holdings.find((found) => found?.status === "taken") ?? holdings.find(Boolean);
      const addresses = [...new Set(listeners.filter((_, index) => holdings[index]).map(({ address }) => address))];
      return { key, port, status: "free", addresses, pid: null, holder: null, ...holding };
    }),
  );
}
