import { readdirSync, renameSync } from "node:fs";
import { basename, join } from "node:path";
import { namesIn, removeTree } from "../../host/files.js";
import { withLockSync } from "../../host/processes/lock.js";
import { codedError } from "../../model/errors.js";
import type { Notifier } from "../observer.js";
import { recoverCrashed } from "../runs/recovery.js";
import { forgetFormerSlots, formerSlotsOf } from "../slots/former-slots.js";
import { readLeases, stateNameOf } from "../slots/lease-files.js";
import { describeEntry, liveEntries } from "../state/live.js";
import { projectLockOf, slotDirOf, slotsDirOf, type CheckoutPaths } from "../state/paths.js";

/** The files that a slot gets just by being looked at, or from a service that stores nothing. */
const BOOKKEEPING = /^services\/[^/]+\/(password|login\.json|failure\.json|service\.log(\.\d+)?)$/;

/** Whether a slot's folder holds anything but empty folders and our own bookkeeping. */
function holdsData(slotDir: string, inside = ""): boolean {
  const folder = join(slotDir, inside);
  if (namesIn(folder).length === 0) return false;
  return readdirSync(folder, { withFileTypes: true }).some((entry) => {
    const path = join(inside, entry.name);
    return entry.isDirectory() ? holdsData(slotDir, path) : !BOOKKEEPING.test(path);
  });
}

/** The environments in which the checkout has data under that number, including those that are no longer declared. */
function envsWithData(paths: CheckoutPaths, slot: number): string[] {
  const suffix = `-${slot}`;
  const envs = namesIn(slotsDirOf(paths)).flatMap((name) =>
    name.endsWith(suffix) ? name.slice(0, -suffix.length) : [],
  );
  return envs.filter((env) => holdsData(slotDirOf(paths, { env, slot })));
}

/** A running server would lose its files. Going on without the move would start an empty one, so this exits 3. */
function refuseWhileInUse(paths: CheckoutPaths, envs: string[], from: number, to: number): void {
  const folders = envs.flatMap((env) => [from, to].map((slot) => slotDirOf(paths, { env, slot })));
  const users = liveEntries(paths).filter(
    ({ context, usesNoSlot }) => !usesNoSlot && folders.includes(context.slotDir),
  );
  const user = users.find(({ kind }) => kind === "run") ?? users[0];
  if (user === undefined) return;
  const stop = user.kind === "run" ? `stop-run ${user.id}` : `slots stop ${user.context.slot}`;
  throw codedError(
    "slot-busy",
    `this checkout now has slot ${to}, but its data cannot follow from slot ${from} while ${describeEntry(user)} is running. Use it there with NIX_ENV=${from}, or stop that: \`nixfied ${stop}\``,
  );
}

/** Each environment moves by one rename, so a kill leaves its data whole, in one slot or the other. */
function moveData(paths: CheckoutPaths, from: number, to: number, notifier: Notifier): void {
  const envs = envsWithData(paths, from);
  const taken = envsWithData(paths, to);
  const moving = envs.filter((env) => !taken.includes(env));
  const staying = envs.filter((env) => taken.includes(env));
  refuseWhileInUse(paths, moving, from, to);
  for (const env of moving) {
    const target = slotDirOf(paths, { env, slot: to });
    removeTree(target);
    renameSync(slotDirOf(paths, { env, slot: from }), target);
  }
  if (moving.length > 0)
    notifier.note(
      "INFO",
      `this checkout's data (${moving.join(", ")}) has followed it from slot ${from} to slot ${to}`,
    );
  if (staying.length > 0)
    notifier.note(
      "WARN",
      `this checkout now has slot ${to}, where it already had data (${staying.join(", ")}). Its data from slot ${from} stays there: use it with NIX_ENV=${from}`,
    );
}

/** Moves the data from a checkout's earlier leases to the slot that it has leased now. It replaces no data. */
export async function bringDataTo(slot: number, paths: CheckoutPaths, notifier: Notifier): Promise<void> {
  // A crashed service's server may still have the old folder open.
  await recoverCrashed(paths);
  withLockSync(projectLockOf(paths), () => {
    const lease = readLeases(paths).find((candidate) => candidate.slot === slot);
    // It may have been released again since it was read.
    if (lease === undefined || stateNameOf(lease) !== basename(paths.checkoutDir)) return;
    const formerSlots = formerSlotsOf(paths.checkoutDir).filter((former) => former !== slot);
    for (const former of formerSlots.toReversed()) moveData(paths, former, slot, notifier);
    forgetFormerSlots(paths.checkoutDir);
  });
}
