import type { Assets } from "../../model/assets.js";
import type { Service } from "../../model/types.js";

type Catalog = Pick<Assets, "model" | "serviceCatalog">;

const FRONT_NAMES = ["web", "app", "frontend", "client", "site", "ui"];

/** The port key on which a service of the slot serves pages. An external service has none of ours. */
export function pageKeyOf({ model, serviceCatalog }: Catalog, name: string): string | undefined {
  const service = model.services[name];
  const surface = serviceCatalog.services[name];
  if (!service?.enable || surface?.sources[service.defaultSource] === "external") return undefined;
  return service.ports[surface?.pageEndpoint ?? ""];
}

export const servicesWithPages = (catalog: Catalog): string[] =>
  Object.keys(catalog.model.services).filter((name) => pageKeyOf(catalog, name) !== undefined);

/**
 * Lists the services that may be the application: the project's own that serve pages, less those behind another one.
 * One of several is chosen only by a name such as `web`.
 */
export function applicationsIn(catalog: Catalog): string[] {
  const serviceNamed = (name: string): Service => catalog.model.services[name] as Service;
  const own = servicesWithPages(catalog).filter((name) => {
    const { command, preset } = serviceNamed(name);
    return command !== null || preset === "nginx";
  });
  const isProxy = (name: string): boolean => serviceNamed(name).preset === "nginx";
  const inFront = own.filter((name) => !own.some((other) => serviceNamed(other).needs.includes(name)));
  const named = inFront.find(isProxy) ?? FRONT_NAMES.find((name) => own.includes(name));
  return named === undefined ? inFront : [named];
}
