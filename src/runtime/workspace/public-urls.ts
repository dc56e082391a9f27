import { pageKeyOf, servicesWithPages } from "../../kernel/services/application.js";
import { checkoutHostIn } from "../../kernel/slots/checkout-names.js";
import { usualPortsIn } from "../../kernel/slots/network-modes.js";
import { slotPorts } from "../../kernel/slots/slots.js";
import type { Variables } from "../../kernel/variables/environment.js";
import { variableStem } from "../../model/names.js";
import type { SlotContext } from "../state/paths.js";
import type { ModelInSlot, ServiceInputs } from "./workspace.js";

/** The usual ports that lead callers from outside to this slot. Undefined if it serves none, as a borrowed slot never does. */
export const outsidePortsOf = ({ ephemeralRoot, publicAddress }: SlotContext): number[] | undefined =>
  ephemeralRoot === null ? publicAddress?.outsidePorts : undefined;

/** The address at which a browser finds a service. Undefined for one that serves no pages. */
export function publicUrlOf({ assets, context }: ModelInSlot, service: string): string | undefined {
  const key = pageKeyOf(assets, service);
  if (key === undefined || context.excluded.includes(service)) return undefined;
  const usual = usualPortsIn(assets.model, context, key).find((port) => outsidePortsOf(context)?.includes(port));
  return `http://${context.publicAddress?.host ?? "localhost"}:${usual ?? slotPorts(assets.model, context)[key]}`;
}

const isOurs = (url: string): boolean => URL.canParse(url) && checkoutHostIn(new URL(url).hostname) !== undefined;

/** Gives `<SERVICE>_PUBLIC_URL`. Without `slots.outside`, a project that already sets such a variable keeps its value. */
export function publicUrlVariables(workspace: ServiceInputs): Variables {
  const { assets, settings } = workspace;
  const entries = servicesWithPages(assets).flatMap((service) => {
    const variable = `${variableStem(service)}_PUBLIC_URL`;
    const url = publicUrlOf(workspace, service);
    const given = settings[variable];
    const isProjects = given !== undefined && !isOurs(given) && !assets.model.slots.outside;
    return url === undefined || isProjects ? [] : [[variable, url]];
  });
  return Object.fromEntries(entries);
}
