import { existsSync, renameSync } from "node:fs";
import { withLockSync } from "../../host/lock.js";
import type { Notifier } from "../observer.js";
import { readCheckoutRecord, writeCheckoutRecord } from "../state/checkout-record.js";
import { allEntries } from "../state/live.js";
import { projectLockOf, slotDirOf, type CheckoutPaths } from "../state/paths.js";

/** For a checkout that lost its lease while it could not be found: moves its data to the slot that it has now. */
export function bringDataTo(slot: number, paths: CheckoutPaths, envs: string[], notifier: Notifier): void {
  withLockSync(projectLockOf(paths), () => {
    const record = readCheckoutRecord(paths.checkoutDir);
    const formerSlot = record?.formerSlot;
    if (record === undefined || formerSlot === undefined) return;
    const inUse = allEntries(paths).map(({ context }) => context.slotDir);
    for (const env of formerSlot === slot ? [] : envs) {
      const [from, to] = [slotDirOf(paths, { env, slot: formerSlot }), slotDirOf(paths, { env, slot })];
      if (!existsSync(from)) continue;
      const lost = `slot ${formerSlot} (${env}) was given away while this checkout could not be found`;
      // Data that the new slot already has is never replaced.
      if (existsSync(to) || inUse.includes(from)) {
        notifier.note("WARN", `${lost}. Its data is still there: use it with NIX_ENV=${formerSlot}`);
        continue;
      }
      renameSync(from, to);
      notifier.note("INFO", `${lost}, so its data is now in slot ${slot}`);
    }
    writeCheckoutRecord(paths.checkoutDir, { ...record, formerSlot: undefined });
  });
}
