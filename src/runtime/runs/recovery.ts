import { join } from "node:path";
import { namesIn, removeFile } from "../../host/files.js";
import { clearDeadLock, lockOwner } from "../../host/processes/lock.js";
import { closeRoot } from "../ephemeral/roots.js";
import { RegistryReader } from "../registry/reader.js";
import { RegistryWriter, stamped } from "../registry/writer.js";
import { recoverKeeper } from "../services/keeper/recovery.js";
import { releaseServices } from "../services/client/stopping.js";
import { discardStaged } from "../services/data/replace.js";
import { deadEntries, recoverSession } from "../sessions/recovery.js";
import type { LiveEntry } from "../state/live.js";
import {
  backupLockOf,
  portsLockOf,
  projectLockOf,
  serviceDirOf,
  stagingDirOf,
  type ProjectPaths,
} from "../state/paths.js";

/** Removes what a killed backup or restore had made so far. It is known by the session's id or the process's pid. */
async function recoverOp({ id, label, context, process: { pid } }: LiveEntry): Promise<void> {
  await discardStaged(join(stagingDirOf(context), id));
  const backups = join(serviceDirOf(context, label.split("::")[1] ?? ""), "backups");
  // A backup that is under way in another pid namespace may have the same pid.
  const names = lockOwner(backupLockOf(context))?.pid === pid ? [] : namesIn(backups);
  for (const name of names) if (name.endsWith(`.${pid}.partial`)) removeFile(join(backups, name));
  clearDeadLock(backupLockOf(context));
}

async function recoverRun(entry: LiveEntry): Promise<void> {
  const { context, id: runId, isBorrowed } = entry;
  await releaseServices(context, runId);
  if (entry.label.startsWith("svc::")) await recoverOp(entry);
  const status = new RegistryReader(context.registryDir).run(runId)?.record.status;
  let ephemeralRoot: string | null = null;
  if (isBorrowed) {
    ephemeralRoot = await closeRoot(entry, status !== "passed");
  }
  if (status !== "running") return;
  new RegistryWriter(context.registryDir).append([
    stamped({ type: "run.ended", runId, status: "interrupted", exitCode: null, ephemeralRoot }),
  ]);
}

async function recoverService(entry: LiveEntry): Promise<void> {
  await recoverKeeper(entry);
}

/** Cleans up after one run or service whose process has died. */
export const recover = (entry: LiveEntry): Promise<void> =>
  recoverSession(entry, entry.kind === "run" ? recoverRun : recoverService);

/** Cleans up after the project's runs and services that died with their guardians, as in a reboot. */
export async function recoverCrashed(paths: ProjectPaths): Promise<void> {
  // If a clean-up fails, as on a full disk, its entry stays and the next command tries again.
  await Promise.allSettled([
    ...deadEntries(paths).map(recover),
    ...[projectLockOf(paths), portsLockOf(paths)].map(async (lock) => clearDeadLock(lock)),
  ]);
}
