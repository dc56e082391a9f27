import { findProgram, pathFolders } from "../../../host/programs.js";
import { globPattern, type Variables } from "../../../kernel/variables/environment.js";
import { withNeeds } from "../../../kernel/runs/exclusion.js";
import { usualPortsIn } from "../../../kernel/slots/network-modes.js";
import { shortDigest } from "../../../model/names.js";
import { presetNamed } from "../../../presets/index.js";
import type { Instance } from "../../../presets/preset.js";
import { keyVariables, type KeyVariables } from "../../cache/key-variables.js";
import type { NetworkLayout } from "../../network/layout.js";
import type { SlotContext } from "../../state/paths.js";
import { publicUrlOf } from "../../workspace/public-urls.js";
import { serviceEnvironment, toolFolders, type ExportsOf } from "../../workspace/variables.js";
import { hasOwnAddresses, type Workspace, type ModelInSlot, type ServiceInputs } from "../../workspace/workspace.js";
import { withSocketFiles } from "./socket-files.js";
import { declaredPassword } from "../data/login.js";
import { select, type Selection } from "../selection.js";
import { clientFolders, sourceFolders } from "../sources/binaries.js";
import { instanceOf, serviceExports } from "./instance.js";
import { layoutOf } from "./network-layout.js";

/**
 * Everything needed to start, probe or operate one service. It holds secrets, so it is sent by socket, never stored.
 */
export interface ServiceSpec extends Selection {
  context: SlotContext;
  instance: Instance<unknown>;
  /** The base port of each endpoint. */
  basePorts: Record<string, number>;
  /** Absent in `shared` mode. */
  layout?: NetworkLayout;
  /** The layout to which listeners are moved, if it is not `layout`. */
  movedLayout?: NetworkLayout;
  env: Variables;
  /** The part of `env` that the declaration names, which is all that a container gets. */
  declaredEnv: Variables;
  /** Where the source's own programs are. */
  folders: string[];
  /** A hash of the service's declaration, by which a run notices that a running service is out of date. */
  digest: string;
  /** True if its output is followed on a terminal that shows colours. */
  showsColour?: boolean;
  /** Its address for a browser. */
  url?: string;
  /** Hashes of what else its start depends on, by which `up` notices a change. */
  surroundings?: { address: string; variables: string };
  /** A folder that a restore has filled. Its data replaces the service's own before the server starts. */
  stagedData?: string;
  maxCacheBytes?: number;
  /** What the key of its prepared data takes from the project. Present if it has a `prepare`, and is to start. */
  prepareKey?: { variables: KeyVariables; packages: string[] };
}

export const digestOf = (workspace: ServiceInputs, { name, service }: Selection): string =>
  shortDigest(JSON.stringify([service, workspace.assets.model.env, declaredPassword(workspace, name)]));

/** The caller's own variables are left out, so that `up` in another terminal restarts nothing. */
export function surroundingsOf(
  workspace: ServiceInputs,
  { service }: Selection,
): NonNullable<ServiceSpec["surroundings"]> {
  const { model } = workspace.assets;
  const { checkout, publicAddress } = workspace.context;
  const needs = withNeeds(model.services, service.needs).map((need) => digestOf(workspace, select(workspace, need)));
  const variables = [workspace.dotenv, model.dotenv, model.ports, model.packages, needs, checkout];
  return {
    address: shortDigest(JSON.stringify([model.slots.outside, publicAddress?.host])),
    variables: service.command === null ? "" : shortDigest(JSON.stringify(variables)),
  };
}

function secondPortOf(
  { assets, context }: ModelInSlot,
  { service, surface }: Selection,
  folders: string[],
): number | undefined {
  const preset = context.network === "private" ? presetNamed(service.preset) : undefined;
  const program = preset && findProgram(preset.server.names, folders);
  const takesOne = program !== undefined && preset?.takesSecondPort?.(program);
  return takesOne ? usualPortsIn(assets.model, context, service.ports[surface.mainEndpoint ?? ""] ?? "")[0] : undefined;
}

/** A copy of prepared data gets the address and login of its new slot, so those are left out of its key. */
function prepareKeyOf(
  workspace: Workspace,
  { name, service }: Selection,
  exportsOf: ExportsOf,
): ServiceSpec["prepareKey"] {
  const { model, validation } = workspace.assets;
  const ownPorts = Object.values(service.ports).flatMap((key) => validation.ports[key]?.variable ?? []);
  const variables = keyVariables(workspace, exportsOf, {
    env: service.env,
    passThroughEnv: service.passThroughEnv,
    hermetic: true,
    services: [name, ...withNeeds(model.services, service.needs)],
    pathPrefix: toolFolders(workspace),
    ignored: [...ownPorts, ...Object.keys(exportsOf(name))],
  });
  return { variables, packages: model.packages };
}

/** Builds the service's spec. With `isToStart`, a missing server program exits 3; probes and operations need none. */
export function specFor(workspace: Workspace, selection: Selection, isToStart: boolean): ServiceSpec {
  const { name, sourceKey, service } = selection;
  const instance = instanceOf(workspace, selection, isToStart);
  let folders: string[] = [];
  try {
    folders = sourceFolders(selection, workspace.context);
  } catch (error) {
    if (isToStart) throw error;
  }
  const own = {
    ...serviceExports(workspace, name, sourceKey, isToStart),
    SERVICE_DATA_DIR: instance.dataDir,
    ...(instance.port > 0 && { PORT: String(instance.port) }),
  };
  // A folder such as /usr/bin must not jump ahead of the user's own PATH.
  const extra = folders.filter((folder) => selection.kind !== "host" || !pathFolders().includes(folder));
  const exportsOf = Object.assign(
    (other: string) => serviceExports(workspace, other, undefined, isToStart && other === name),
    {
      clientFolders: (other: string) => clientFolders(select(workspace, other), workspace.context),
    },
  );
  const layout = hasOwnAddresses(workspace.context)
    ? layoutOf(workspace, selection.kind === "external" ? undefined : name)
    : undefined;
  const composed = serviceEnvironment(workspace, exportsOf, name, own, extra);
  const isRoutedCommand =
    workspace.context.network === "routed" && service.command !== null && selection.kind !== "image";
  const env = layout && isRoutedCommand ? withSocketFiles(workspace, layout, composed) : composed;
  const isPassed = (variable: string): boolean =>
    service.passThroughEnv.some((glob) => globPattern(glob).test(variable));
  // What the project sets for its clients, such as PGPORT, must not reconfigure the preset's image.
  const isForImage = (variable: string): boolean =>
    presetNamed(service.preset)?.server.imageVariables?.test(variable) === true;
  const isDeclared = (variable: string): boolean => {
    if (isForImage(variable) && variable in own) return false;
    const isProjects = variable in workspace.assets.model.env && !isForImage(variable);
    return variable in service.env || (variable !== "PATH" && (isProjects || isPassed(variable)));
  };
  const basePorts = Object.fromEntries(
    Object.entries(service.ports).map(([endpoint, key]) => [endpoint, workspace.assets.model.ports[key] as number]),
  );
  return {
    ...selection,
    context: workspace.context,
    instance: { ...instance, secondPort: secondPortOf(workspace, selection, folders) },
    basePorts,
    layout,
    env,
    declaredEnv: Object.fromEntries(Object.entries(env).filter(([variable]) => isDeclared(variable))),
    folders,
    maxCacheBytes: workspace.assets.model.cache.maxBytes,
    prepareKey: isToStart && service.prepare !== null ? prepareKeyOf(workspace, selection, exportsOf) : undefined,
    digest: isToStart ? digestOf(workspace, selection) : "",
    surroundings: isToStart ? surroundingsOf(workspace, selection) : undefined,
    showsColour: workspace.showsColour,
    url: publicUrlOf(workspace, name),
  };
}
