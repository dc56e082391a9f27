import { z } from "zod";
import { defaultPortKeys, mapValues, withoutPrototypes } from "../../model/names.js";
import { declarationSchema } from "../../model/schema.js";
import type { Exclusions, Model, ParsedDeclaration, ParsedService, Service, Source } from "../../model/types.js";
import { presetNamed } from "../../presets/index.js";
import type { Fault } from "../faults.js";
import { checkShape } from "./shape.js";

const READY_TIMEOUT_SEC = 60;

const hostSource = (): Source =>
  declarationSchema.shape.services.unwrap().valueType.shape.sources.unwrap().valueType.parse({});

function completeService(name: string, service: ParsedService, declared: string[], faults: Fault[]): Service {
  const presetName = service.preset ?? (service.command === null && presetNamed(name) ? name : null);
  const preset = presetNamed(presetName);
  const sources = Object.keys(service.sources).length > 0 ? service.sources : { host: hostSource() };
  const ports = defaultPortKeys(name, preset?.endpoints);
  const settings = preset && checkShape(preset.settings(z), service.settings);
  for (const { path, message } of settings?.faults ?? []) {
    faults.push({ path: ["services", name, "settings", ...path], message });
  }
  return {
    ...service,
    preset: presetName,
    ports: { ...ports, ...service.ports },
    needs: service.needs ?? preset?.defaultNeeds?.filter((need) => declared.includes(need)) ?? [],
    settings: (settings?.value as Service["settings"] | undefined) ?? service.settings,
    readyTimeoutSec: service.readyTimeoutSec ?? preset?.readyTimeoutSec ?? READY_TIMEOUT_SEC,
    sources,
    defaultSource:
      service.defaultSource ?? (Object.hasOwn(sources, "host") ? "host" : (Object.keys(sources).sort()[0] as string)),
  };
}

/** Lists the default base ports of the enabled presets, under the port keys that their services use. */
function presetPorts(services: Record<string, Service>): Record<string, number> {
  const names = Object.keys(services).sort();
  return Object.fromEntries(
    names.flatMap((name) => {
      const { enable, preset, ports } = services[name] as Service;
      const endpoints = enable ? Object.entries(presetNamed(preset)?.endpoints ?? {}) : [];
      return endpoints.map(([endpoint, base]) => [ports[endpoint], base]);
    }),
  );
}

/**
 * Lists the usual ports that differ from their base ports. One is left out if the project declares that key's port, or if
 * a slot could get it.
 */
function presetUsualPorts(parsed: ParsedDeclaration, services: Service[], ports: Model["ports"]): Model["usualPorts"] {
  const offsets = Object.values(parsed.envs).map(({ offset }) => offset);
  const span = Math.max(0, ...offsets) + parsed.slots.max * parsed.slots.stride;
  const isFree = (port: number): boolean =>
    Object.values(ports).every((base) => port < base || port > base + span) &&
    !Object.values(parsed.usualPorts).flat().includes(port);
  return Object.fromEntries(
    services.flatMap((service) =>
      Object.entries((service.enable && presetNamed(service.preset)?.usualPorts) || {})
        .map(([endpoint, port]) => [service.ports[endpoint] as string, port] as const)
        .filter(([key, port]) => !Object.hasOwn(parsed.ports, key) && isFree(port))
        .map(([key, port]) => [key, [port]]),
    ),
  );
}

/** Fills in the defaults that depend on other keys. `nixfied/compiler` does the same in Nix. */
export function fillDefaults(parsed: ParsedDeclaration, excluded: Exclusions): { model: Model; faults: Fault[] } {
  const faults: Fault[] = [];
  const declared = Object.keys(parsed.services);
  const services = mapValues(parsed.services, (service, name) => completeService(name, service, declared, faults));
  const ports = { ...presetPorts(services), ...parsed.ports };
  const model: Model = {
    ...parsed,
    version: 1,
    project: { id: parsed.project.id, name: parsed.project.name ?? parsed.project.id },
    ports,
    usualPorts: { ...presetUsualPorts(parsed, Object.values(services), ports), ...parsed.usualPorts },
    workflows: mapValues(parsed.workflows, (workflow, id) => ({
      ...workflow,
      execution: { ...workflow.execution, parallel: workflow.execution.parallel ?? id.startsWith("workflow.ci.") },
    })),
    services,
    excluded,
  };
  withoutPrototypes(model.tasks, model.workflows, model.services, model.ports, model.envs, excluded.tasks);
  return { model, faults };
}
