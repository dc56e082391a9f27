import { livenessOf } from "../../host/processes/liveness.js";
import type { RunFold } from "../../kernel/runs/records.js";
import { preconditionError } from "../../model/errors.js";
import { RegistryReader } from "../../runtime/registry/reader.js";
import { recoverCrashed } from "../../runtime/runs/recovery.js";
import { allEntries, describeEntry, livePathOf, type LiveEntry } from "../../runtime/state/live.js";
import type { CheckoutPaths } from "../../runtime/state/paths.js";
import type { Notifier } from "../controls.js";
import type { ProjectLoader } from "../project/loader.js";

const MAX_REPORTED = 20;

/** Recovers crashed runs, so that the checkout's registry is true, and opens it. */
export async function openRegistry(loader: ProjectLoader): Promise<{ registry: RegistryReader; paths: CheckoutPaths }> {
  const paths = await loader.openCheckout();
  await recoverCrashed(paths);
  for (const entry of allEntries(paths).filter(({ process }) => livenessOf(process) === "unknown"))
    loader.caller.notifier.note(
      "WARN",
      `${describeEntry(entry)} counts as running. If you know that it has ended, delete ${livePathOf(entry)}`,
    );
  return { registry: new RegistryReader(paths.registryDir), paths };
}

/** Finds the run of this checkout that has an id with this prefix, but has not begun. The registry does not know it yet. */
export function pendingEntry(registry: RegistryReader, paths: CheckoutPaths, prefix: string): LiveEntry | undefined {
  const [entry, other] = allEntries(paths).filter(
    ({ id, kind, context }) => kind === "run" && id.startsWith(prefix) && context.checkoutDir === paths.checkoutDir,
  );
  const isOnly = prefix.length >= 4 && entry?.usesNoSlot && other === undefined;
  return isOnly && registry.run(entry.id) === undefined ? entry : undefined;
}

/** Like the registry's `findRun`, but it does not call a run unknown that has yet to begin. */
export function findBegunRun(registry: RegistryReader, paths: CheckoutPaths, prefix: string): RunFold {
  const { id } = { ...pendingEntry(registry, paths, prefix) };
  if (id === undefined) return registry.settled(registry.findRun(prefix));
  throw preconditionError(`run ${id} has not begun: it waits for its turn, or for setup. Use: \`nixfied wait ${id}\``);
}

/** Warns of the damaged lines that the reader has met. */
export function warnOfDamage(registry: RegistryReader, notifier: Notifier): void {
  const damaged = registry.damagedLines();
  for (const line of damaged.slice(0, MAX_REPORTED))
    notifier.note("WARN", `${registry.file}: line ${line} is damaged; it was passed over, and the rest was read`);
  if (damaged.length > MAX_REPORTED) notifier.note("WARN", `${damaged.length - MAX_REPORTED} more lines are damaged`);
}

export async function withRegistry<Result>(
  loader: ProjectLoader,
  read: (registry: RegistryReader, paths: CheckoutPaths) => Result | Promise<Result>,
): Promise<Result> {
  const { registry, paths } = await openRegistry(loader);
  try {
    return await read(registry, paths);
  } finally {
    warnOfDamage(registry, loader.caller.notifier);
  }
}
