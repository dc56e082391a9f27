import { withLock } from "../../host/processes/lock.js";
import { containedPorts } from "../../kernel/slots/network-modes.js";
import { usageError } from "../../model/errors.js";
import { allowedPortsOf, writeAllowedPorts } from "../../runtime/state/allowed-ports.js";
import type { ProjectLoader } from "../project/loader.js";

async function change(loader: ProjectLoader, changed: (ports: number[]) => number[]): Promise<number[]> {
  const paths = await loader.openCheckout();
  return withLock(`${paths.projectDir}/allowed-ports.lock`, async () => {
    const ports = [...new Set(changed(allowedPortsOf(paths)))].sort((left, right) => left - right);
    writeAllowedPorts(paths, ports);
    return ports;
  });
}

/** Lets `routed` runs go on while a stranger holds one of these usual ports. Returns all such ports. */
export async function allowPorts(loader: ProjectLoader, ports: number[]): Promise<number[]> {
  const { assets, context } = await loader.openWorkspace({ readOnly: true });
  const usual = [...new Set(containedPorts(assets.model, "private"))].sort((left, right) => left - right);
  const unknown = ports.find((port) => !usual.includes(port));
  if (unknown !== undefined)
    throw usageError(`${unknown} is not a usual port of this project, which has ${usual.join(", ") || "none"}`);
  return ports.length === 0 ? allowedPortsOf(context) : change(loader, (allowed) => [...allowed, ...ports]);
}

/** Takes back the choice for these ports, or with none for all. Returns the ports that are still allowed. */
export const disallowPorts = (loader: ProjectLoader, ports: number[]): Promise<number[]> =>
  change(loader, (allowed) => allowed.filter((port) => ports.length > 0 && !ports.includes(port)));
