import { existsSync } from "node:fs";
import { isAlive } from "../../host/process-table.js";
import type { Variables } from "../../kernel/environment.js";
import { CONTEXT_VARIABLE, readLive, type LiveEntry } from "../../runtime/state/live.js";
import { readAssets } from "../../runtime/workspace/assets.js";
import type { Project } from "../../runtime/workspace/workspace.js";

/** Finds the run or service that this call is made inside of, if it is still alive. */
export function findParent(caller: Variables): LiveEntry | undefined {
  const entry = caller[CONTEXT_VARIABLE] ? readLive(caller[CONTEXT_VARIABLE]) : undefined;
  return entry !== undefined && isAlive(entry.process) ? entry : undefined;
}

/** Loads the parent's own model, even if the declaration has changed since. Undefined if its assets are not on disk. */
export function projectOfParent(parent: LiveEntry): Project | undefined {
  const { assetsFolder: folder, checkout, program } = parent.context;
  if (folder === null || !existsSync(folder)) return undefined;
  return { assets: readAssets({ folder }), source: { folder }, checkout, isReadOnly: false, program, parent };
}
