import { ASSETS_VERSION, type ServiceCatalog, type ServiceSurface, type SourceKind } from "../../model/assets.js";
import { mapValues } from "../../model/names.js";
import { declarationSchema } from "../../model/schema.js";
import type { Model, ProbeStep, Service, Source } from "../../model/types.js";
import { SNAPSHOT_OPS } from "../../model/snapshot-ops.js";
import { holdsData, presetNamed } from "../../presets/index.js";

export const COMMON_OPS: Record<string, string> = {
  start: "Start it, and return when it is ready",
  stop: "Stop it, after the services that need it",
  restart: "Stop it and start it again",
  status: "Say whether it is up",
  health: "Probe it once",
  ready: "Wait until it is ready",
  log: "Print its log",
  events: "List its starts, stops and failures",
  reset: "Delete its data",
};

/** A declaration may have an op of its own under such a name, which then wins. */
export const REPLACEABLE_OPS = { run: "Run it in this terminal, with its input" };

export function sourceKind(source: Source): SourceKind {
  if (source.external !== null) return "external";
  if (source.image !== null) return "image";
  if (source.package !== null) return "package";
  if (source.conda !== false) return "conda";
  return source.embedded ? "embedded" : "host";
}

const MAIN_ENDPOINTS = ["main", "http", "web", "app"];
/** The endpoints that development tools open beside an application's own. */
const SIDE_ENDPOINT = /^(hmr|hot|livereload|reload|vite|assets|inspect|debug|debugger)$/i;

/** The endpoint whose port is `$PORT`. Null if the service has several, and their names do not tell. */
export function mainEndpointOf(service: Service): string | null {
  const preset = presetNamed(service.preset);
  const endpoints = Object.keys(preset?.endpoints ?? service.ports);
  if (preset !== undefined || endpoints.length === 1) return endpoints[0] ?? null;
  const others = endpoints.filter((name) => !SIDE_ENDPOINT.test(name));
  return (
    MAIN_ENDPOINTS.find((name) => endpoints.includes(name)) ?? (others.length === 1 ? (others[0] as string) : null)
  );
}

/** A service of the project's own is taken to speak HTTP, unless a probe shows that it is a database. */
function pageEndpointOf(service: Service): string | null {
  const preset = presetNamed(service.preset);
  if (preset !== undefined) return preset.pageEndpoint ?? null;
  const steps = [...service.probes.health, ...service.probes.ready];
  return steps.some(({ kind }) => ["postgres", "mysql", "redis"].includes(kind)) ? null : mainEndpointOf(service);
}

function probesOf(service: Service): ServiceSurface["probes"] {
  const schema = declarationSchema.shape.services.unwrap().valueType.shape.probes;
  const endpoints = Object.keys(service.ports).sort();
  const isExternal = Object.values(service.sources).every((source) => source.external !== null);
  const tcp =
    endpoints.length === 0 && isExternal ? [{ kind: "tcp" }] : endpoints.map((endpoint) => ({ kind: "tcp", endpoint }));
  const fallback = schema.parse({ health: tcp }).health;
  const preset = schema.parse(presetNamed(service.preset)?.probes(service.settings));
  const first = (...choices: ProbeStep[][]): ProbeStep[] => choices.find((steps) => steps.length > 0) ?? [];
  const { health, ready } = service.probes;
  // A log line shows only that the service once became ready, so it cannot serve as a health probe.
  const liveReady = ready.filter((step) => step.kind !== "log");
  return {
    health: first(health, preset.health, liveReady, fallback),
    ready: first(ready, preset.ready, preset.health, health, fallback),
  };
}

/** Lists each service's sources, probes and ops, with its preset's defaults filled in. */
export function buildServiceCatalog(model: Model): ServiceCatalog {
  const services = mapValues(model.services, (service): ServiceSurface => {
    const preset = presetNamed(service.preset);
    return {
      enabled: service.enable,
      summary: service.summary || (preset?.summary ?? ""),
      mainEndpoint: mainEndpointOf(service),
      pageEndpoint: pageEndpointOf(service),
      sources: mapValues(service.sources, sourceKind),
      probes: probesOf(service),
      ops: {
        ...COMMON_OPS,
        ...REPLACEABLE_OPS,
        ...(holdsData(preset) && SNAPSHOT_OPS),
        ...mapValues({ ...preset?.ops, ...service.ops }, (op) => op.summary),
      },
    };
  });
  return { version: ASSETS_VERSION, services };
}
