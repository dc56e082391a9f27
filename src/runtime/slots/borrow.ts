import { chooseEphemeralSlot, slotNumbers, type SlotFacts } from "../../kernel/slots/slots.js";
import { codedError } from "../../model/errors.js";
import type { Workspace } from "../workspace/workspace.js";
import { readLeases } from "./lease-files.js";
import { Occupancy } from "./occupancy.js";

/**
 * Chooses the slot for an ephemeral run. Call it, and write the run's live entry, inside `withSlotLocks`.
 */
export function slotToBorrow({ assets: { model }, context, isUnleased }: Workspace, leavesHalf = false): number {
  const occupancy = new Occupancy(context, model);
  const leased = [context, context.readOnlyState ?? []]
    .flat()
    .flatMap(readLeases)
    .map(({ slot }) => slot);
  const { env } = context;
  const facts = slotNumbers(model).map((slot): SlotFacts => ({
    slot,
    idle: occupancy.isIdle({ env, slot }),
    leased: leased.includes(slot),
    contested: occupancy.isContested({ env, slot }),
  }));
  const chosen = chooseEphemeralSlot(isUnleased ? undefined : context.slot, facts);
  const isScarce = leavesHalf && (facts.filter(({ idle }) => idle).length - 1) * 2 < facts.length;
  if (chosen !== undefined && !isScarce) return chosen;
  throw codedError(
    "no-free-slot",
    `a run with fresh data needs a slot to itself, and none of "${env}" is idle. Wait for one, or raise slots.max.`,
    ...facts.map(({ slot }) => `slot ${slot}: ${occupancy.describe({ env, slot })}`),
  );
}
