import type { Slot } from "../../kernel/slots/slots.js";
import { followRegistry, registryEnd } from "../../runtime/registry/follow.js";
import { RegistryReader } from "../../runtime/registry/reader.js";
import type { SlotEvent } from "../data.js";
import type { ProjectLoader } from "../project/loader.js";

/** A slot, with the registry in which its events are. */
export interface SlotAddress extends Slot {
  registryDir: string;
}

/** Settles which slot the caller means. Where the slot is `auto`, this takes the lease. */
export async function locateSlot(loader: ProjectLoader): Promise<SlotAddress> {
  const { env, slot, registryDir } = (await loader.openWorkspace({ isForRun: true })).context;
  return { env, slot, registryDir };
}

/**
 * Follows a slot's events from the moment of this call, whenever the iteration begins. `ownRuns` adds runs that were
 * asked for in this slot and have borrowed another.
 */
export function followSlot(
  { env, slot, registryDir }: SlotAddress,
  ownRuns: ReadonlySet<string>,
  signal: AbortSignal | undefined,
): AsyncGenerator<SlotEvent> {
  const offset = registryEnd(registryDir);
  const isThisSlot = (place: Slot | undefined): boolean => place?.env === env && place.slot === slot;
  // A unit's event names only its run, which may have started before this call.
  const isRunHere = new Map<string, boolean>();

  function concernsSlot(event: SlotEvent): boolean {
    if (event.runId !== undefined && ownRuns.has(event.runId)) return true;
    if ("service" in event) return isThisSlot(event);
    const isHere =
      isRunHere.get(event.runId) ??
      isThisSlot(event.type === "run.started" ? event : new RegistryReader(registryDir).run(event.runId)?.record);
    if (event.type === "run.ended") isRunHere.delete(event.runId);
    else isRunHere.set(event.runId, isHere);
    return isHere;
  }

  async function* follow(): AsyncGenerator<SlotEvent> {
    for await (const event of followRegistry(registryDir, offset, signal)) if (concernsSlot(event)) yield event;
  }
  return follow();
}
