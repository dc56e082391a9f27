import { existsSync } from "node:fs";
import { readJson, removeFile } from "../../host/files.js";
import { withLockSync } from "../../host/lock.js";
import { leasePathOf, readLeases, type Lease } from "../slots/leases.js";
import { liveEntries } from "../state/live.js";
import { projectLockOf, type CheckoutPaths } from "../state/paths.js";

/** Stops the services that the lease's checkout runs in the slot, and frees the slot. Their data is kept. */
export async function releaseLease(paths: CheckoutPaths, lease: Lease): Promise<void> {
  const { stopInOrder } = await import("../services/client/stopping.js");
  const services = liveEntries(paths).filter(
    ({ kind, context }) =>
      kind === "service" &&
      context.checkout === lease.checkout &&
      context.slot === lease.slot &&
      context.ephemeralRoot === null,
  );
  await stopInOrder(services);
  withLockSync(projectLockOf(paths), () => {
    const path = leasePathOf(paths, lease.slot);
    if (readJson<Lease>(path)?.checkout === lease.checkout) removeFile(path);
  });
}

/** Releases the leases of checkouts that no longer exist. */
export async function reclaimLeases(paths: CheckoutPaths): Promise<void> {
  const orphans = readLeases(paths).filter(({ checkout }) => !existsSync(checkout));
  await Promise.all(orphans.map((lease) => releaseLease(paths, lease)));
}
