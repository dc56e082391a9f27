import { slotPorts } from "../../kernel/slots/slots.js";
import type { ServiceSurface, SourceKind } from "../../model/assets.js";
import { mapValues } from "../../model/names.js";
import type { Service, Source } from "../../model/types.js";
import type { ModelInSlot } from "../workspace/workspace.js";

/** One service of the model, with the source in use. */
export interface Selection {
  name: string;
  service: Service;
  surface: ServiceSurface;
  sourceKey: string;
  source: Source;
  kind: SourceKind;
}

export function select({ assets }: ModelInSlot, name: string, sourceKey?: string): Selection {
  const service = assets.model.services[name] as Service;
  const surface = assets.serviceCatalog.services[name] as ServiceSurface;
  const key = sourceKey ?? service.defaultSource;
  return {
    name,
    service,
    surface,
    sourceKey: key,
    source: service.sources[key] as Source,
    kind: surface.sources[key] as SourceKind,
  };
}

/** Maps each of the service's endpoints to its port in this slot. */
export function portsOf({ assets, context }: ModelInSlot, { service }: Selection): Record<string, number> {
  const ports = slotPorts(assets.model, context);
  return mapValues(service.ports, (key) => ports[key] as number);
}
