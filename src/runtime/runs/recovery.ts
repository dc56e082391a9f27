import { join } from "node:path";
import { namesIn, removeFile } from "../../host/files.js";
import { clearDeadLock, lockOwner } from "../../host/processes/lock.js";
import { closeRoot } from "../ephemeral/roots.js";
import { RegistryReader } from "../registry/reader.js";
import { RegistryWriter, stamped } from "../registry/writer.js";
import { recoverKeeper } from "../services/keeper/recovery.js";
import { releaseServices } from "../services/client/stopping.js";
import { discardStaged } from "../services/data/replace.js";
import { deadEntries, recoverSession, removeLeftovers, type SessionLeftovers } from "../sessions/recovery.js";
import { readLive, type LiveEntry } from "../state/live.js";
import {
  backupLockOf,
  portsLockOf,
  projectLockOf,
  serviceDirOf,
  stagingDirOf,
  type ProjectPaths,
} from "../state/paths.js";
import { fromStored } from "../state/stored-names.js";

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
  const ephemeralRoot = isBorrowed ? await closeRoot(entry, status !== "passed") : null;
  if (status !== "running") return;
  new RegistryWriter(context.registryDir).append([
    stamped({ type: "run.ended", runId, status: "interrupted", exitCode: null, ephemeralRoot }),
  ]);
}

/** Cleans up after one run or service whose process has died. */
export const recover = (entry: LiveEntry): Promise<void> =>
  recoverSession(entry, entry.kind === "run" ? recoverRun : recoverKeeper);

/** Does what a session told its guardian: the path of its live entry, and what it may have left behind. */
export async function recoverDuty(duty: string): Promise<void> {
  const { path, ...leftovers } = JSON.parse(duty) as SessionLeftovers & { path: string };
  const entry = readLive(path);
  // Even if the entry is gone, as when the state folder was deleted, the processes must be stopped.
  await (entry === undefined ? removeLeftovers(fromStored(leftovers)) : recover(entry));
}

/** Cleans up after the project's runs and services that died with their guardians, as in a reboot. */
export async function recoverCrashed(paths: ProjectPaths): Promise<void> {
  // If a clean-up fails, as on a full disk, its entry stays and the next command tries again.
  await Promise.allSettled([
    ...deadEntries(paths).map(recover),
    ...[projectLockOf(paths), portsLockOf(paths)].map(async (lock) => clearDeadLock(lock)),
  ]);
}
