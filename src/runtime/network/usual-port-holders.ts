import { holderOf, listListeners, type Listener } from "../../host/network/listeners.js";
import { ownerTagOf, processInfo } from "../../host/processes/process-table.js";
import { liveEntries } from "../state/live.js";
import type { SlotContext } from "../state/paths.js";
import { helperAt, relayAddress } from "../helpers/address.js";

/** Keeps the listeners that are not a relay, a tripwire of `test-isolation`, or one of the slot's own commands. */
export function strangersOnUsualPorts(context: SlotContext, listeners: Listener[]): Listener[] {
  if (listeners.length === 0) return [];
  const entries = liveEntries(context);
  const strangers = listeners.filter((listener) => {
    if (entries.some(({ tripwires }) => tripwires?.includes(listener.port))) return false;
    const relay = processInfo(helperAt(relayAddress(listener.port)) ?? 0);
    if (relay !== undefined && holderOf(listener, [relay]) !== undefined) return false;
    const ownerTag = ownerTagOf(holderOf(listener)?.pid ?? 0);
    return !entries.some((entry) => entry.context.slotDir === context.slotDir && ownerTag?.startsWith(entry.ownerTag));
  });
  // A listener of ours that closed during the check would look like a stranger, so keep only those still open.
  const still = strangers.length === 0 ? [] : listListeners();
  return strangers.filter(({ port, inode }) => still.some((other) => other.port === port && other.inode === inode));
}

export const strangerOn = (context: SlotContext, port: number): Listener | undefined =>
  strangersOnUsualPorts(
    context,
    listListeners().filter((listener) => listener.port === port),
  )[0];
