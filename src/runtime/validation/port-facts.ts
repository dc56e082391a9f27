import type { IsolationScope } from "../../kernel/isolation/observations.js";
import { containedPorts } from "../../kernel/slots/network-modes.js";
import { mapValues, variableStem } from "../../model/names.js";
import { presetNamed } from "../../presets/index.js";
import { externalPorts } from "../slots/occupancy.js";
import type { ServiceInputs } from "../workspace/workspace.js";

/**
 * Collects what the declaration says about ports besides the port plan: allowed and usual ones, and their variables.
 */
export function portFacts({
  assets,
  settings,
  context: { network = "shared" },
}: ServiceInputs): Required<
  Pick<IsolationScope, "allowedPorts" | "usualPorts" | "variables" | "network" | "containedPorts" | "routablePorts">
> {
  const { model, validation, serviceCatalog } = assets;
  const usualPorts: Record<string, number> = {};
  const variables = mapValues(validation.ports, ({ variable }) => [variable]);
  const allowedPorts = [...model.isolation.allow.ports, ...externalPorts(model)];
  for (const [name, service] of Object.entries(model.services)) {
    const endpoints = presetNamed(service.preset)?.endpoints ?? {};
    for (const [endpoint, key] of Object.entries(service.ports)) {
      const usual = endpoints[endpoint];
      if (usual === undefined) continue;
      usualPorts[key] ??= usual;
      if (endpoint === serviceCatalog.services[name]?.mainEndpoint) variables[key]?.push(`${variableStem(name)}_URL`);
    }
    const urlVariable = service.sources[service.defaultSource]?.external?.urlEnv;
    const url = (urlVariable && settings[urlVariable]) || "";
    if (URL.canParse(url)) allowedPorts.push(Number(new URL(url).port) || (Object.values(endpoints)[0] ?? 0));
  }
  for (const [key, [first]] of Object.entries(model.usualPorts)) if (first !== undefined) usualPorts[key] = first;
  const routablePorts = containedPorts(model, "private");
  return {
    allowedPorts,
    usualPorts,
    variables,
    network,
    routablePorts,
    containedPorts: containedPorts(model, network),
  };
}
