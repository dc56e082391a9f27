import { clearDeadLock } from "../../host/lock.js";
import { RegistryWriter, stamped } from "../registry/writer.js";
import { deadEntries, recoverSession } from "../sessions/recovery.js";
import type { LiveEntry } from "../state/live.js";
import { projectLockOf, type CheckoutPaths } from "../state/paths.js";

async function recoverRun(entry: LiveEntry): Promise<void> {
  const { releaseServices } = await import("../services/client/stopping.js");
  const { RegistryReader } = await import("../registry/reader.js");
  const { context, id: runId, retention } = entry;
  await releaseServices(context, runId);
  const status = new RegistryReader(context.registryDir).run(runId)?.record.status;
  let ephemeralRoot: string | null = null;
  if (retention !== null) {
    const { closeRoot } = await import("../ephemeral/roots.js");
    ephemeralRoot = await closeRoot(entry, status !== "passed");
  }
  if (status !== "running") return;
  new RegistryWriter(context.registryDir).append([
    stamped({ type: "run.ended", runId, status: "interrupted", exitCode: null, ephemeralRoot }),
  ]);
}

async function recoverService(entry: LiveEntry): Promise<void> {
  await (await import("../services/keeper/recovery.js")).recoverKeeper(entry);
}

/** Cleans up after one run or service whose process has died. */
export const recover = (entry: LiveEntry): Promise<void> =>
  recoverSession(entry, entry.kind === "run" ? recoverRun : recoverService);

/** Cleans up after the project's runs and services that died with their guardians, as in a reboot. */
export async function recoverCrashed(paths: Pick<CheckoutPaths, "projectDir">): Promise<void> {
  // If a clean-up fails, as on a full disk, its entry stays and the next command tries again.
  await Promise.allSettled([
    ...deadEntries(paths).map(recover),
    Promise.resolve(projectLockOf(paths)).then(clearDeadLock),
  ]);
}
