import { describeHolder, holderOf, listListeners, type Listener } from "../../host/network/listeners.js";
import { tagsAmong } from "../../host/processes/leaders.js";
import { processInfo } from "../../host/processes/process-table.js";
import { codedError, preconditionError, type UserError } from "../../model/errors.js";
import { liveEntries } from "../state/live.js";
import type { SlotContext } from "../state/paths.js";
import { helperAt, relayAddress } from "../helpers/address.js";

const alternatives = (port: number): string =>
  `use the private network mode (NIXFIED_NETWORK=private), or take ${port} out of usualPorts if no code dials it`;

export const heldUsualPort = (port: number, holder: string): string =>
  `the routed network mode needs the usual port ${port}, and it is held by ${holder}. Stop that process, ${alternatives(port)}.`;

/** Explains why a relay could not listen on its usual port. */
export function unroutableError(port: number, code: string | undefined): UserError {
  const listener = listListeners().find((candidate) => candidate.port === port);
  if (listener !== undefined) return codedError("port-taken", heldUsualPort(port, describeHolder(listener)));
  const cause = code === "EACCES" ? "this user may not listen on it" : `it cannot be listened on (${code})`;
  return preconditionError(
    `the routed network mode needs the usual port ${port}, and ${cause}. Mend that, ${alternatives(port)}.`,
  );
}

/** Keeps the listeners that are not a relay, a tripwire of `test-isolation`, or one of the slot's own commands. */
export function strangersOnUsualPorts(context: SlotContext, listeners: Listener[]): Listener[] {
  if (listeners.length === 0) return [];
  const entries = liveEntries(context);
  const strangers = listeners.filter((listener) => {
    if (entries.some(({ tripwires }) => tripwires?.includes(listener.port))) return false;
    const relay = processInfo(helperAt(relayAddress(listener.port)) ?? 0);
    if (relay !== undefined && holderOf(listener, [relay]) !== undefined) return false;
    const ownerTag = tagsAmong(() => entries)(holderOf(listener)?.pid ?? 0);
    return !entries.some((entry) => entry.context.slotDir === context.slotDir && ownerTag?.startsWith(entry.ownerTag));
  });
  // A listener of ours that closed during the check would look like a stranger, so keep only those still open.
  const still = strangers.length === 0 ? [] : listListeners();
  return strangers.filter(({ port, inode }) => still.some((other) => other.port === port && other.inode === inode));
}
