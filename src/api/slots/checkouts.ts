import { basename } from "node:path";
import { isPresent, statesOf } from "../../runtime/state/checkout-states.js";
import { readLeases, stateNameOf } from "../../runtime/slots/lease-files.js";
import { liveEntries } from "../../runtime/state/live.js";
import type { CheckoutDescription } from "../data.js";
import type { ProjectLoader } from "../project/loader.js";

/** Lists the project's checkouts that Nixfied has been used in, and that still exist. */
export async function listCheckouts(loader: ProjectLoader): Promise<CheckoutDescription[]> {
  const paths = await loader.openCheckout();
  const leases = readLeases(paths);
  const entries = liveEntries(paths);
  return statesOf(paths).flatMap((state) => {
    const { name, record } = state;
    if (record === undefined || !isPresent(state, record)) return [];
    const own = entries.filter(({ context }) => basename(context.checkoutDir) === name);
    return {
      path: record.path,
      isCurrent: name === basename(paths.checkoutDir),
      leasedSlot: leases.find((lease) => stateNameOf(lease) === name)?.slot ?? null,
      services: own
        .filter(({ kind }) => kind === "service")
        .map(({ label, context: { env, slot } }) => ({ name: label, env, slot })),
      runs: own
        .filter(({ kind }) => kind === "run")
        .map(({ id, label, context: { env, slot } }) => ({ runId: id, target: label, env, slot })),
    };
  });
}
