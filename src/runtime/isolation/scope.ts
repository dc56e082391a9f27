import { networkInterfaces } from "node:os";
import { join, resolve } from "node:path";
import { realPathOf } from "../../host/files.js";
import { listListeners } from "../../host/network/listeners.js";
import { CACHE_FOLDERS } from "../../kernel/isolation/harmless.js";
import type { IsolationScope } from "../../kernel/isolation/observations.js";
import { presets } from "../../presets/index.js";
import { usualPortOf } from "../../presets/preset.js";
import { originalOf, repositoryAround } from "../state/copy-layout.js";
import { gitPath } from "../ephemeral/own-git.js";
import { helperFolder } from "../helpers/address.js";
import { strangersOnUsualPorts } from "../network/usual-port-holders.js";
import { layoutOf, proxyPorts } from "../services/spec/network-layout.js";
import { liveDirOf } from "../state/live.js";
import {
  beaconsDirOf,
  cacheDirOf,
  helpersLogOf,
  portsLockOf,
  preloadsDirOf,
  projectLockOf,
  runsDirOf,
} from "../state/paths.js";
import { portFacts } from "../validation/port-facts.js";
import { withoutPasswords, type Workspace } from "../workspace/workspace.js";

/**
 * The port that clients use by default, for each preset that stores data. Other presets' ports, such as 8080, are too
 * common to identify one.
 */
const PRESET_PORTS = Object.fromEntries(
  Object.entries(presets).flatMap(([name, preset]) => {
    const [main = ""] = Object.keys(preset.endpoints);
    return preset.markers ? [[usualPortOf(preset, main), name]] : [];
  }),
) as Record<number, string>;

function ownAddresses(): string[] {
  try {
    return Object.values(networkInterfaces()).flatMap((list = []) => list.map(({ address }) => address));
  } catch {
    return []; // A sandbox may forbid listing the interfaces.
  }
}

/** Gathers what the isolation rules need to know, such as the ports and paths that cells may share. */
export function scopeOf(workspace: Workspace): IsolationScope {
  const { assets, context, settings } = workspace;
  const { HOME: home, XDG_CACHE_HOME: cache } = settings;
  const declared = assets.model.isolation.allow.paths.map((path) =>
    /^(@|sysv:|mqueue:)/.test(path)
      ? path
      : resolve(
          context.checkout,
          path.replace(/^~(?=\/|$)/, () => home ?? "~"),
        ),
  );
  const caches = [...(home ? CACHE_FOLDERS.map((folder) => join(home, folder)) : []), ...(cache ? [cache] : [])];
  // `svc` and `nixfied` write to these paths when a task calls them.
  const locks = [projectLockOf(context), portsLockOf(context)].flatMap((lock) => [lock, `${lock}.break`]);
  const ours = [
    cacheDirOf(context.stateRoot),
    beaconsDirOf(context.stateRoot),
    preloadsDirOf(context.stateRoot),
    helpersLogOf(context.stateRoot),
    liveDirOf(context),
    runsDirOf(context),
    context.registryDir,
    ...locks,
    helperFolder(),
  ];
  const { ephemeral, isolation } = assets.model;
  // A copy's git borrows the original's objects, and refreshes the time stamp of one that it would write again.
  const repository = ephemeral.git ? repositoryAround(context.checkout) : undefined;
  if (repository !== undefined) ours.push(gitPath(repository, "objects"));
  const agents = [settings.SSH_AUTH_SOCK, settings.NIX_DAEMON_SOCKET_PATH].flatMap((path) => path || []);
  const { services, external } = layoutOf(withoutPasswords(workspace));
  const endpoints = [...Object.values(services).flat(), ...Object.values(external)];
  const facts = portFacts(workspace);
  const usualListeners =
    context.network === "routed" ? listListeners().filter(({ port }) => facts.containedPorts.includes(port)) : [];
  const strangerPorts = strangersOnUsualPorts(context, usualListeners).map(({ port }) => port);
  return {
    ...facts,
    containedPorts: facts.containedPorts.filter((port) => !strangerPorts.includes(port)),
    strangerPorts,
    movesListeners: assets.model.slots.moveListeners,
    containedSockets: endpoints.flatMap(({ usualSockets }) => usualSockets.map(realPathOf)),
    proxyPorts: proxyPorts(workspace),
    presetPorts: PRESET_PORTS,
    declared: isolation.allow,
    checkout: realPathOf(originalOf(context.checkout, ephemeral)),
    addresses: ownAddresses(),
    allowedPaths: [...declared, ...caches, ...agents, ...ours].map(realPathOf),
  };
}
