import type { Model } from "./types.js";

/** Lists a port key's usual ports, which code uses when it reads no variable. The default is the base port. */
export function declaredUsualPorts({ ports, usualPorts }: Pick<Model, "ports" | "usualPorts">, key: string): number[] {
  return [...new Set(Object.hasOwn(usualPorts, key) ? usualPorts[key] : [ports[key] ?? []].flat())];
}
