import { applicationsIn } from "../../kernel/services/application.js";
import { usualPortsIn } from "../../kernel/slots/network-modes.js";
import { slotPorts, type Slot } from "../../kernel/slots/slots.js";
import { mapValues, variableStem } from "../../model/names.js";
import type { ServiceAddress, SlotDescription } from "../../model/slot-description.js";
import { holdsData, presetNamed } from "../../presets/index.js";
import { exportsIn } from "../../runtime/services/exports.js";
import { CONTEXT_VARIABLE, livePathOf, type LiveEntry } from "../../runtime/state/live.js";
import { serviceLogOf } from "../../runtime/state/paths.js";
import { slotEnvironment } from "../../runtime/workspace/variables.js";
import { activeServices, type Workspace } from "../../runtime/workspace/workspace.js";
import type { ProjectLoader } from "../project/loader.js";

/** Describes a slot. With `holder`, its variables make any command a call inside that run or test slot. */
export async function descriptionOf(workspace: Workspace, holder: LiveEntry | undefined): Promise<SlotDescription> {
  const { assets, context } = workspace;
  const { variables } = slotEnvironment(workspace, await exportsIn(workspace));
  const ports = slotPorts(assets.model, context);
  const addressOf = (name: string): ServiceAddress => {
    const service = assets.model.services[name];
    const external = service?.sources[service.defaultSource]?.external;
    const key = service?.ports[assets.serviceCatalog.services[name]?.mainEndpoint ?? ""];
    const [host, port] = external ? [external.host, external.port] : ["127.0.0.1", ports[key ?? ""]];
    const http = host && port ? `http://${host.includes(":") ? `[${host}]` : host}:${port}` : null;
    return {
      url: variables[`${variableStem(name)}_URL`] ?? http,
      holdsData: !external && holdsData(presetNamed(service?.preset ?? null)),
      endpoints: mapValues(external ? {} : (service?.ports ?? {}), (its) => ({
        port: ports[its] as number,
        usualPorts: usualPortsIn(assets.model, context, its),
      })),
      pageEndpoint: assets.serviceCatalog.services[name]?.pageEndpoint ?? null,
      preset: service?.preset ?? null,
      log: serviceLogOf(context, name),
    };
  };
  return {
    version: 1,
    env: context.env,
    slot: context.slot,
    root: context.root,
    registry: context.registryDir,
    ports,
    services: Object.fromEntries(activeServices(workspace).map((name) => [name, addressOf(name)])),
    applications: applicationsIn(assets).filter((name) => !context.excluded.includes(name)),
    variables: { ...variables, ...(holder && { [CONTEXT_VARIABLE]: livePathOf(holder) }) },
  };
}

export async function describeSlot(loader: ProjectLoader): Promise<SlotDescription> {
  const workspace = await loader.openWorkspace();
  return descriptionOf(workspace, workspace.project.parent);
}

export async function portsOfSlot(loader: ProjectLoader): Promise<Slot & { ports: Record<string, number> }> {
  const { assets, context } = await loader.openWorkspace();
  return { env: context.env, slot: context.slot, ports: slotPorts(assets.model, context) };
}

/** Returns the slot's variables, with what there is to say about `.env`. */
export async function variablesOfSlot(loader: ProjectLoader): Promise<ReturnType<typeof slotEnvironment>> {
  const workspace = await loader.openWorkspace({ refreshesShell: true });
  return slotEnvironment(workspace, await exportsIn(workspace));
}
