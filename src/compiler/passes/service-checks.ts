import { messageOf } from "../../model/errors.js";
import { unknownName } from "../../model/names.js";
import type { Model, ProbeStep, Service, Source } from "../../model/types.js";
import { holdsData, presetNamed, presets } from "../../presets/index.js";
import type { Fault, KeyPath } from "../faults.js";
import { referenceCheck } from "./references.js";
import { COMMON_OPS, mainEndpointOf, sourceKind } from "./service-catalog.js";

const when = (isFaulty: boolean, path: KeyPath, message: string): Fault[] => (isFaulty ? [{ path, message }] : []);

function sourceFaults(source: Source, service: Service, path: KeyPath): Fault[] {
  const kinds = [source.package, source.conda, source.embedded, source.image, source.external].filter(Boolean).length;
  const { external } = source;
  const addressed = external !== null && external.host !== null && external.port !== null && external.urlEnv === null;
  const byUrl = external !== null && external.host === null && external.port === null && external.urlEnv !== null;
  const endpoint = referenceCheck("endpoint", Object.keys(service.ports));
  const containerEndpoints = Object.keys(source.containerPorts);
  return [
    ...when(kinds > 1, path, "give only one of package, conda, embedded, image and external"),
    ...when(
      source.conda === true && presetNamed(service.preset)?.server.conda === undefined,
      [...path, "conda"],
      service.preset === null
        ? 'only a preset has a package of its own; name one, such as "caddy=2"'
        : "conda-forge has no package of this server; use {} for an installed one, or package or image",
    ),
    ...when(external !== null && !addressed && !byUrl, [...path, "external"], "give host and port, or else urlEnv"),
    ...when(
      source.embedded && presetNamed(service.preset)?.server.embedded === undefined,
      [...path, "embedded"],
      "no npm package has this server; use {} for an installed one, or package or image",
    ),
    ...when(
      source.image === null && containerEndpoints.length + source.containerCommand.length > 0,
      path,
      "containerPorts and containerCommand need an image",
    ),
    ...when(
      source.image === null &&
        source.containerEntrypoint.length + Object.keys({ ...source.containerMounts, ...source.containerEnv }).length >
          0,
      path,
      "containerEntrypoint, containerEnv and containerMounts need an image",
    ),
    ...when(source.image === null && source.containerPlatform !== null, path, "containerPlatform needs an image"),
    ...containerEndpoints.flatMap((name) => endpoint(name, [...path, "containerPorts", name])),
  ];
}

function probeFaults(step: ProbeStep, service: Service, path: KeyPath): Fault[] {
  if (step.kind === "exec") return [];
  if (step.kind === "preset" && presetNamed(service.preset)?.check === undefined)
    return [{ path: [...path, "kind"], message: "this service has no preset with such a probe; choose another kind" }];
  if (step.kind === "log") {
    try {
      new RegExp(step.pattern);
      return [];
    } catch (error) {
      return [{ path: [...path, "pattern"], message: messageOf(error) }];
    }
  }
  const endpoints = Object.keys(service.ports);
  if (step.endpoint !== null) return referenceCheck("endpoint", endpoints)(step.endpoint, [...path, "endpoint"]);
  if (endpoints.length > 1) {
    return when(mainEndpointOf(service) === null, path, `say which endpoint to probe: ${endpoints.join(", ")}`);
  }
  const isExternal = Object.values(service.sources).every((source) => source.external !== null);
  return when(endpoints.length === 0 && !isExternal, path, `a ${step.kind} probe needs a port; add one under ports`);
}

function presetFaults(name: string, service: Service, path: KeyPath): Fault[] {
  const preset = presetNamed(service.preset);
  if (service.preset !== null && preset === undefined) {
    return [{ path: [...path, "preset"], message: unknownName("preset", service.preset, Object.keys(presets)) }];
  }
  if (preset !== undefined) {
    const endpoint = referenceCheck("endpoint", Object.keys(preset.endpoints));
    const isStarted = service.enable && Object.values(service.sources).some(({ external }) => external === null);
    const lack = isStarted ? preset.missingSetting?.(service.settings, service) : undefined;
    return [
      ...(lack ? [{ path: [...path, "settings", lack.setting], message: lack.message }] : []),
      ...when(service.command !== null, [...path, "command"], "give a preset or a command, not both"),
      ...Object.keys(service.ports).flatMap((key) => endpoint(key, [...path, "ports", key])),
    ];
  }
  const runsHere = Object.values(service.sources).some((source) => !["image", "external"].includes(sourceKind(source)));
  return [
    ...when(
      service.command === null && runsHere,
      path,
      `needs a command or a preset: ${unknownName("preset", name, Object.keys(presets))}`,
    ),
    ...when(service.version !== null, [...path, "version"], "only a preset takes a version; put it in the source"),
    ...when(Object.keys(service.settings).length > 0, [...path, "settings"], "only a preset takes settings; use env"),
  ];
}

/** Finds the faults in the services' presets, sources, ports, probes and ops. */
export function checkServices(model: Model): Fault[] {
  const portKey = referenceCheck("port key", Object.keys(model.ports));
  const owners = new Map<string, string>();
  const ownershipFaults = (name: string, key: string, path: KeyPath): Fault[] => {
    const owner = owners.get(key);
    owners.set(key, owner ?? name);
    return when(
      owner !== undefined,
      path,
      `the port key "${key}" is used by the service "${owner}" too; give each its own`,
    );
  };
  return Object.entries(model.services).flatMap(([name, service]) => {
    const path = ["services", name];
    const preset = presetNamed(service.preset);
    const presetOps = Object.entries(preset?.ops ?? {}).flatMap(([op, { isReplaceable }]) => (isReplaceable ? [] : op));
    const reservedOps = [...Object.keys(COMMON_OPS), ...presetOps];
    const ports = service.enable ? Object.entries(service.ports) : [];
    const namedKeys = service.enable ? (preset?.portKeys?.(service.settings) ?? []) : [];
    return [
      ...when(name === "all", path, '"all" selects every service, so it cannot name one'),
      ...presetFaults(name, service, path),
      ...when(
        service.prepare !== null && !holdsData(preset),
        [...path, "prepare"],
        "only a preset with data can be prepared; to run a task first, use after",
      ),
      ...referenceCheck("source", Object.keys(service.sources))(service.defaultSource, [...path, "defaultSource"]),
      ...Object.entries(service.sources).flatMap(([key, source]) =>
        sourceFaults(source, service, [...path, "sources", key]),
      ),
      ...ports.flatMap(([endpoint, key]) => [
        ...portKey(key, [...path, "ports", endpoint]),
        ...ownershipFaults(name, key, [...path, "ports", endpoint]),
      ]),
      ...namedKeys.flatMap((named) => portKey(named.key, [...path, "settings", ...named.path])),
      ...(["health", "ready"] as const).flatMap((probe) =>
        service.probes[probe].flatMap((step, index) => probeFaults(step, service, [...path, "probes", probe, index])),
      ),
      ...Object.keys(service.ops).flatMap((op) =>
        when(reservedOps.includes(op), [...path, "ops", op], "this op is built in; choose another name"),
      ),
    ];
  });
}
