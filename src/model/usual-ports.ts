import type { Model } from "./types.js";

/** The ports that code has for a port key when it reads no variable. */
export function declaredUsualPorts({ ports, usualPorts }: Pick<Model, "ports" | "usualPorts">, key: string): number[] {
  return [...new Set(Object.hasOwn(usualPorts, key) ? usualPorts[key] : [ports[key] ?? []].flat())];
}
