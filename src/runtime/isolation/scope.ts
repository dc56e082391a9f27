import { networkInterfaces } from "node:os";
import { join, resolve } from "node:path";
import { realPathOf } from "../../host/files.js";
import { CACHE_FOLDERS } from "../../kernel/isolation/file-rules.js";
import type { IsolationScope } from "../../kernel/isolation/observations.js";
import { helperFolder } from "../network/helper-address.js";
import { liveDirOf } from "../state/live.js";
import { cacheDirOf, portsLockOf, projectLockOf, runsDirOf } from "../state/paths.js";
import { portFacts } from "../validation/port-facts.js";
import type { Workspace } from "../workspace/workspace.js";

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
  const locks = [projectLockOf(context), portsLockOf(context)].flatMap((lock) => [lock, `${lock}.break`]);
  const ours = [
    cacheDirOf(context.stateRoot),
    liveDirOf(context),
    runsDirOf(context),
    context.registryDir,
    ...locks,
    helperFolder(),
  ];
  return {
    ...portFacts(workspace),
    checkout: realPathOf(context.checkout),
    addresses: ownAddresses(),
    allowedPaths: [...declared, ...caches, ...ours].map(realPathOf),
  };
}
