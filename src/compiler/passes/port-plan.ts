import { ASSETS_VERSION, type ValidationIr } from "../../model/assets.js";
import { mapValues, unknownName, variableStem } from "../../model/names.js";
import type { Model } from "../../model/types.js";
import { declaredUsualPorts } from "../../model/usual-ports.js";
import type { Fault } from "../faults.js";

const HIGHEST_PORT = 65535;

export function buildValidationIr({ ports, envs, slots }: Model): ValidationIr {
  const offsets = Object.values(envs).map(({ offset }) => offset);
  return {
    version: ASSETS_VERSION,
    ports: mapValues(ports, (base, key) => ({
      variable: `${variableStem(key)}_PORT`,
      base,
      first: base + Math.min(...offsets),
      last: base + Math.max(...offsets) + slots.max * slots.stride,
    })),
  };
}

/**
 * Checks that every key gets a valid port of its own in every environment and slot. Each key stops at its first fault,
 * so the work is bounded by the number of ports.
 */
export function provePortPlan(model: Model): Fault[] {
  const { envs, slots } = model;
  const holders = new Map<number, { key: string; label: string }>();
  const variables = new Map<string, string>();

  function firstFault(key: string, base: number): string | undefined {
    for (const [env, { offset }] of Object.entries(envs)) {
      for (let slot = 0; slot <= slots.max; slot++) {
        const port = base + offset + slot * slots.stride;
        const label = `"${key}" (${env}, slot ${slot})`;
        const holder = holders.get(port);
        if (port > HIGHEST_PORT) return `${label} would get port ${port}, above ${HIGHEST_PORT}; lower its base port`;
        if (holder !== undefined) {
          const fix =
            holder.key === key
              ? "set the offsets of envs further apart, or lower slots.max"
              : "set their base ports further apart";
          return `${label} and ${holder.label} would share port ${port}; ${fix}`;
        }
        holders.set(port, { key, label });
      }
    }
    return undefined;
  }

  /** A usual port leads to one key's server, so no other key may have it as a usual port or as a slot's port. */
  function usualPortFaults([key, ports]: [string, number[]]): Fault[] {
    const path = ["usualPorts", key];
    if (!Object.hasOwn(model.ports, key))
      return [{ path, message: unknownName("port key", key, Object.keys(model.ports)) }];
    return ports.flatMap((port, index) => {
      const twin = Object.keys(model.ports).find(
        (other) => other !== key && declaredUsualPorts(model, other).includes(port),
      );
      const holder = holders.get(port);
      const other =
        twin !== undefined
          ? `a usual port of "${twin}"`
          : holder?.key !== key && holder && `the port of ${holder.label}`;
      return other ? { path: [...path, index], message: `${port} is also ${other}; give each key its own` } : [];
    });
  }

  const planFaults = Object.entries(buildValidationIr(model).ports).flatMap(([key, { base, variable }]) => {
    const twin = variables.get(variable);
    variables.set(variable, key);
    const message =
      twin === undefined ? firstFault(key, base) : `"${twin}" and "${key}" both give ${variable}; rename one`;
    return message === undefined ? [] : [{ path: ["ports", key], message }];
  });
  return [...planFaults, ...Object.entries(model.usualPorts).flatMap(usualPortFaults)];
}
