import { isInside } from "../../host/files.js";
import { exportedSlotIn, hidingVariables } from "../../kernel/slots/inherited.js";
import { expandDotenv } from "../../kernel/variables/dotenv.js";
import type { Variables } from "../../kernel/variables/environment.js";
import { readLeases } from "../slots/lease-files.js";
import { readLoss } from "../slots/lease-use.js";
import { isLeaseOf } from "../slots/leases.js";
import { CONTEXT_VARIABLE, readLive } from "../state/live.js";
import type { CheckoutPaths } from "../state/paths.js";
import { readDotenv } from "../workspace/dotenv.js";
import type { Project } from "../workspace/workspace.js";
import { checkoutPathsOf } from "./open-checkout.js";

export interface StaleVariables {
  /** The caller's variables that must not count. */
  names: string[];
  /** What to tell the user. It is absent for the variables of a run, which are in no shell. */
  cause?: string;
}

async function hidingOwnDotenv(caller: Variables, other: string, checkout: string): Promise<string[]> {
  // The other checkout may be gone or broken, which is no reason for this command to fail.
  const theirs = await readDotenv(other).catch(() => undefined);
  if (theirs === undefined) return [];
  const versions = [theirs.values, expandDotenv(theirs.templates, caller).values];
  return hidingVariables(caller, versions, (await readDotenv(checkout)).values);
}

/** The shell's variables are this checkout's own, but another checkout has taken their slot since. */
function afterLostLease(paths: CheckoutPaths, slot: number | undefined): StaleVariables | undefined {
  if (slot === undefined || readLoss(paths.checkoutDir)?.slot !== slot) return undefined;
  if (readLeases(paths).some((lease) => lease.slot === slot && isLeaseOf(paths, lease))) return undefined;
  return { names: ["NIX_ENV"], cause: `they are of slot ${slot}, which this checkout no longer has` };
}

/** Finds the caller's variables that describe another slot than this checkout's, although the user did not ask for it. */
export async function staleVariables(project: Project, caller: Variables): Promise<StaleVariables | undefined> {
  const { NIXFIED_PROJECT_ROOT: root, STATE_DIR: stateDir = "", [CONTEXT_VARIABLE]: live } = caller;
  if (!root || project.parent !== undefined) return undefined;
  const paths = checkoutPathsOf(project, caller);
  const run = live ? readLive(live)?.context : undefined;
  // A task that runs another project passes its slot on, which keeps that project's copies apart too.
  if (run !== undefined)
    return run.projectDir === paths.projectDir && caller.NIX_ENV === String(run.slot)
      ? { names: ["NIX_ENV"] }
      : undefined;
  const slot = exportedSlotIn(caller);
  if (root === paths.checkout || isInside(stateDir, paths.checkoutDir)) return afterLostLease(paths, slot);
  const names = [...(slot === undefined ? [] : ["NIX_ENV"]), ...(await hidingOwnDotenv(caller, root, paths.checkout))];
  return { names, cause: `they are those of ${root}` };
}
