import { realpathSync } from "node:fs";
import { networkInterfaces } from "node:os";
import { basename, dirname, join, resolve } from "node:path";
import { CACHE_FOLDERS } from "../../kernel/isolation/file-rules.js";
import type { IsolationScope } from "../../kernel/isolation/observations.js";
import { helperFolder } from "../network/helper-address.js";
import { liveDirOf } from "../state/live.js";
import { cacheDirOf, projectLockOf, runsDirOf } from "../state/paths.js";
import { portFacts } from "../validation/port-facts.js";
import type { Workspace } from "../workspace/workspace.js";

/** Resolves the symbolic links in as much of the path as exists. */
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
    return []; // A sandbox may forbid listing the interfaces.
  }
}

/** Gathers what the isolation rules need to know, such as the ports and paths that cells may share. */
export function scopeOf(workspace: Workspace): IsolationScope {
  const { assets, context, settings } = workspace;
  const { HOME: home, XDG_CACHE_HOME: cache } = settings;
  const declared = assets.model.isolation.allow.paths.map((path) =>
    path.startsWith("@")
      ? path
      : resolve(
          context.checkout,
          path.replace(/^~(?=\/|$)/, () => home ?? "~"),
        ),
  );
  const caches = [...(home ? CACHE_FOLDERS.map((folder) => join(home, folder)) : []), ...(cache ? [cache] : [])];
  // `svc` and `nixfied` write to these paths when a task calls them.
  const lock = projectLockOf(context);
  const ours = [
    cacheDirOf(context.stateRoot),
    liveDirOf(context),
    runsDirOf(context),
    context.registryDir,
    lock,
    `${lock}.break`,
    helperFolder(),
  ];
  return {
    ...portFacts(workspace),
    checkout: realPathOf(context.checkout),
    addresses: ownAddresses(),
    allowedPaths: [...declared, ...caches, ...ours].map(realPathOf),
  };
}
