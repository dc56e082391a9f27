import { realpathSync } from "node:fs";
import { networkInterfaces } from "node:os";
import { basename, dirname, join, resolve } from "node:path";
import { CACHE_FOLDERS } from "../../kernel/isolation/file-rules.js";
import type { Surroundings } from "../../kernel/isolation/observations.js";
import { liveDirOf } from "../live.js";
import { meetingFolder } from "../network/meeting-point.js";
import { cacheDirOf, projectLockOf, runsDirOf } from "../place.js";
import type { Workspace } from "../workspace.js";
import { portFacts } from "./port-facts.js";

/** With the links resolved in as much of it as exists. */
export function realPathOf(path: string): string {
  try {
    return realpathSync.native(path);
  } catch {
    return path === dirname(path) || !path.startsWith("/") ? path : join(realPathOf(dirname(path)), basename(path));
  }
}

function ownAddresses(): string[] {
  try {
    return Object.values(networkInterfaces()).flatMap((list = []) => list.map(({ address }) => address));
  } catch {
    return []; // A sandbox may forbid asking.
  }
}

export function surroundingsOf(workspace: Workspace): Surroundings {
  const { assets, place, settings } = workspace;
  const { HOME: home, XDG_CACHE_HOME: cache } = settings;
  const declared = assets.model.isolation.allow.paths.map((path) =>
    path.startsWith("@")
      ? path
      : resolve(
          place.checkout,
          path.replace(/^~(?=\/|$)/, () => home ?? "~"),
        ),
  );
  const caches = [...(home ? CACHE_FOLDERS.map((folder) => join(home, folder)) : []), ...(cache ? [cache] : [])];
  // What `svc` and `nixfied` write when a task calls them.
  const lock = projectLockOf(place);
  const ours = [
    cacheDirOf(place.stateRoot),
    liveDirOf(place),
    runsDirOf(place),
    place.registryDir,
    lock,
    `${lock}.break`,
    meetingFolder(),
  ];
  return {
    ...portFacts(workspace),
    checkout: realPathOf(place.checkout),
    addresses: ownAddresses(),
    allowedPaths: [...declared, ...caches, ...ours].map(realPathOf),
  };
}
