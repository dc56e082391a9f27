import { basename } from "node:path";
import { withLockSync } from "../../host/processes/lock.js";
import { slotNumbers } from "../../kernel/slots/slots.js";
import { codedError, usageError } from "../../model/errors.js";
import { findNamedCheckout } from "../../runtime/checkout/find-named.js";
import { servicesOfState } from "../../runtime/checkout/gone.js";
import { stopInOrder } from "../../runtime/services/client/stopping.js";
import { endLease } from "../../runtime/slots/former-slots.js";
import { readLeases, stateNameOf } from "../../runtime/slots/lease-files.js";
import { isLeaseOf } from "../../runtime/slots/leases.js";
import { describeEntry, liveEntries, type LiveEntry } from "../../runtime/state/live.js";
import { checkoutDirNamed, otherProjects, projectLockOf, type CheckoutPaths } from "../../runtime/state/paths.js";
import { stopWatchersOf } from "../../runtime/watching/slot-watcher.js";
import type { ProjectLoader } from "../project/loader.js";

export interface SlotListing {
  slot: number;
  /** The checkout to which the slot is leased, and since when. */
  checkout: string | null;
  since: string | null;
  ours: boolean;
  users: { env: string; kind: "run" | "service"; name: string; runId: string | null; checkout: string }[];
}

/** What the checkout runs under another project id, such as the one that its declaration had before. */
export function underOtherIds(paths: CheckoutPaths): LiveEntry[] {
  const entries = otherProjects(paths).flatMap(liveEntries);
  return entries.filter(({ context }) => context.checkout === paths.checkout);
}

export async function listSlots(loader: ProjectLoader): Promise<SlotListing[]> {
  const { model } = await loader.assets();
  const paths = await loader.openCheckout();
  const leases = readLeases(paths);
  const entries = [...liveEntries(paths), ...underOtherIds(paths)].filter(({ usesNoSlot }) => !usesNoSlot);
  // Include slots above slots.max, which may have been lowered since they were taken.
  const taken = [...leases, ...entries.map(({ context }) => context)].map(({ slot }) => slot);
  return [...new Set([...slotNumbers(model), ...taken])].map((slot) => {
    const lease = leases.find((candidate) => candidate.slot === slot);
    const { checkout = null, since = null } = lease ?? {};
    const users = entries
      .filter(({ context }) => context.slot === slot)
      .map(({ kind, label, id, context }) => ({
        env: context.env,
        kind,
        name: label,
        runId: kind === "run" ? id : null,
        checkout: context.checkout,
      }));
    return { slot, checkout, since, ours: lease !== undefined && isLeaseOf(paths, lease), users };
  });
}

/**
 * Stops the checkout's services, in one slot or in all. It goes by what is running, so it also finds those that the
 * declaration no longer describes.
 */
export async function stopServices(
  loader: ProjectLoader,
  slot: number | undefined,
): Promise<{ name: string; env: string; slot: number }[]> {
  const paths = await loader.openCheckout();
  const services = [...servicesOfState(paths, basename(paths.checkoutDir)), ...underOtherIds(paths)].filter(
    ({ kind, context }) =>
      kind === "service" && context.ephemeralRoot === null && (slot === undefined || context.slot === slot),
  );
  if (!(await loader.openProject()).parent) await stopWatchersOf(paths.checkoutDir, slot);
  await stopInOrder(services);
  return services.map(({ label, context }) => ({ name: label, env: context.env, slot: context.slot }));
}

/** Ends the lease of the named slot or checkout, or else this checkout's, and stops its services. Returns null if there is none. */
export async function releaseSlot(
  loader: ProjectLoader,
  named: string | undefined,
): Promise<{ slot: number; checkout: string } | null> {
  const { model } = await loader.assets();
  const paths = await loader.openCheckout();
  const leases = readLeases(paths);
  const isNumber = named !== undefined && /^\d+$/.test(named);
  const { checkoutDir } = named === undefined || isNumber ? paths : findNamedCheckout(paths, named, loader.caller.cwd);
  const lease = leases.find((one) =>
    isNumber ? String(one.slot) === named : isLeaseOf({ ...paths, checkoutDir }, one),
  );
  if (lease === undefined && isNumber && !slotNumbers(model).map(String).includes(named))
    throw usageError(`slots release: ${JSON.stringify(named)} is not a slot number from 0 to ${model.slots.max}`);
  if (lease === undefined) return null;
  const run = liveEntries(paths).find(
    ({ kind, usesNoSlot, context }) =>
      kind === "run" &&
      !usesNoSlot &&
      context.slot === lease.slot &&
      basename(context.checkoutDir) === stateNameOf(lease) &&
      context.ephemeralRoot === null,
  );
  if (run !== undefined)
    throw codedError(
      "slot-busy",
      `slot ${lease.slot} is busy: ${describeEntry(run)} is using it. Wait for it, or stop it: \`nixfied stop-run ${run.id}\``,
    );
  await stopWatchersOf(checkoutDirNamed(paths, stateNameOf(lease)), lease.slot);
  await stopInOrder(servicesOfState(paths, stateNameOf(lease)).filter(({ context }) => context.slot === lease.slot));
  withLockSync(projectLockOf(paths), () => endLease(paths, lease));
  return { slot: lease.slot, checkout: lease.checkout };
}
