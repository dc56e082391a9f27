import { existsSync } from "node:fs";
import { mayBeAlive } from "../../host/processes/liveness.js";
import type { Variables } from "../../kernel/variables/environment.js";
import { codedError } from "../../model/errors.js";
import { CONTEXT_VARIABLE, readLive, type LiveEntry } from "../../runtime/state/live.js";
import { refuseUntrusted } from "../../runtime/state/trust.js";
import { readAssets } from "../../runtime/workspace/assets.js";
import type { Project } from "../../runtime/workspace/workspace.js";

/**
 * Finds the run or service that this call is made inside of. Exits 3 if that has ended: the call was meant for its
 * throwaway data, and would otherwise act on the user's own data in the same slot.
 */
export function findParent(caller: Variables): LiveEntry | undefined {
  if (!caller[CONTEXT_VARIABLE]) return undefined;
  const entry = readLive(caller[CONTEXT_VARIABLE]);
  // The entry leads to assets, whose commands we would run.
  if (entry !== undefined) refuseUntrusted(entry.context);
  if (entry !== undefined && mayBeAlive(entry.process)) return entry;
  throw codedError(
    "slot-closed",
    `${CONTEXT_VARIABLE} names a run or test slot that has ended, so nothing was done. To work on the checkout's own data instead, run: \`unset ${CONTEXT_VARIABLE} NIX_ENV PROJECT_ENV\``,
  );
}

/** Loads the parent's own model, even if the declaration has changed since. Undefined if its assets are not on disk. */
export function projectOfParent(parent: LiveEntry): Project | undefined {
  const { assetsFolder: folder, checkout, program } = parent.context;
  if (folder === null || !existsSync(folder)) return undefined;
  return { assets: readAssets({ folder }), source: { folder }, checkout, isReadOnly: false, program, parent };
}
