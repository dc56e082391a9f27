import { listListeners } from "../../host/network/listeners.js";
import { systemPorts } from "../../host/observing/open-handles.js";
import { hostOfCheckout } from "../../kernel/slots/checkout-names.js";
import { containedPorts } from "../../kernel/slots/network-modes.js";
import type { Variables } from "../../kernel/variables/environment.js";
import type { Model } from "../../model/types.js";
import { strangersOnUsualPorts } from "../network/usual-port-holders.js";
import { liveEntries } from "../state/live.js";
import type { PublicAddress, SlotContext } from "../state/paths.js";
import { checkoutNameOf } from "./names.js";

function freeUsualPorts(context: SlotContext, model: Model): number[] {
  const lowest = systemPorts().lowestAllowed;
  const usual = containedPorts(model, context.network ?? "shared").filter((port) => port >= lowest);
  const listeners = listListeners().filter(({ port }) => usual.includes(port));
  const taken = strangersOnUsualPorts(context, listeners).map(({ port }) => port);
  return usual.filter((port) => !taken.includes(port));
}

/**
 * A checkout's name leads to one slot only. That is a slot of its usual environment, since a migration in a shell must not
 * reach the database of a test. Of several there, it is the default one.
 */
function servesOutside(context: SlotContext, model: Model, dotenv: Variables, isDefaultSlot: boolean): boolean {
  const { env, slot, checkoutDir, network } = context;
  if (!model.slots.outside || network === "shared" || env !== (dotenv.PROJECT_ENV || model.defaultEnv)) return false;
  const isRival = (other: SlotContext): boolean =>
    other.checkoutDir === checkoutDir &&
    other.slot !== slot &&
    other.ephemeralRoot === null &&
    other.publicAddress?.outsidePorts !== undefined;
  return isDefaultSlot || !liveEntries(context).some((entry) => isRival(entry.context));
}

/** Settles how this slot is reached from outside, as the machine's ports are now. */
export function publicAddressOf(context: SlotContext, model: Model, dotenv: Variables): PublicAddress {
  const name = checkoutNameOf(context);
  const usualSlot = dotenv.NIX_ENV || String(model.slots.default);
  const isDefaultSlot = usualSlot === (context.isAuto ? "auto" : String(context.slot));
  return {
    name,
    host: hostOfCheckout(name, model.project.id),
    isDefaultSlot,
    outsidePorts: servesOutside(context, model, dotenv, isDefaultSlot) ? freeUsualPorts(context, model) : undefined,
  };
}
