import { existsSync } from "node:fs";
import { removeFile } from "../host/files.js";
import { clearDeadLock, tryLock, withLock } from "../host/lock.js";
import { after, stopProcesses } from "../host/ownership.js";
import { isAlive } from "../host/process-table.js";
import { allEntries, livePathOf, removeLive, type LiveEntry } from "./live.js";
import { projectLockOf, serviceDirOf, type Home } from "./place.js";
import { eventsLockOf, RegistryWriter, stamped } from "./registry/writer.js";
import { removeTemporaryFolder } from "./temporary-folder.js";

/** Short, because everything must be gone within five seconds of a crash. */
const CRASH_GRACE_MS = 1500;

async function recoverRun(entry: LiveEntry): Promise<void> {
  const { releaseServices } = await import("./services/stopping.js");
  const { RegistryReader } = await import("./registry/reader.js");
  const { place, id: runId, retention } = entry;
  await releaseServices(place, runId);
  const status = new RegistryReader(place.registryDir).run(runId)?.record.status;
  let ephemeralRoot: string | null = null;
  if (retention !== null) {
    const { closeRoot } = await import("./ephemeral/roots.js");
    ephemeralRoot = closeRoot(place, retention, status !== "passed");
  }
  if (status !== "running") return;
  new RegistryWriter(place.registryDir).append([
    stamped({ type: "run.ended", runId, status: "interrupted", exitCode: null, ephemeralRoot }),
  ]);
}

async function recoverKeeper(entry: LiveEntry): Promise<void> {
  const { keeperFile } = await import("./services/protocol.js");
  await (await import("./services/stopping.js")).recoverService(entry);
  const folder = serviceDirOf(entry.place, entry.label);
  // If the lock is held, a new keeper has taken both over.
  if (!existsSync(folder) || !tryLock(keeperFile(folder, "lock"))) return;
  removeFile(keeperFile(folder, "socket"));
  removeFile(keeperFile(folder, "lock"));
}

export type Remains = Pick<LiveEntry, "mark" | "process" | "spared" | "tmpDir">;

/** Stops a dead owner's processes, and removes its temporary files. */
export async function sweep({ mark, process: elder, spared, tmpDir }: Remains): Promise<void> {
  await stopProcesses({ mark, elder, spared }, { signal: "SIGTERM", isOverdue: after(CRASH_GRACE_MS) });
  removeTemporaryFolder(tmpDir);
}

/** Does what a dead run or service could not. The guardian and any later command may both try; one does it. */
export async function recover(entry: LiveEntry): Promise<void> {
  await withLock(`${livePathOf(entry)}.lock`, async () => {
    if (!existsSync(livePathOf(entry))) return;
    await sweep(entry);
    if (entry.kind === "run") await recoverRun(entry);
    else await recoverKeeper(entry);
    if (entry.place.network === "private") {
      const { clearIfDead, holderPoint } = await import("./network/meeting-point.js");
      clearIfDead(holderPoint(entry.place.slotDir));
    }
    clearDeadLock(eventsLockOf(entry.place.registryDir));
    removeLive(entry);
  });
}

/** Cleans up after the project's runs and services that died with their guardians, as in a reboot. */
export async function recoverCrashed(
  home: Pick<Home, "projectDir">,
  matches: (entry: LiveEntry) => boolean = () => true,
): Promise<void> {
  const dead = allEntries(home).filter((entry) => matches(entry) && !isAlive(entry.process));
  // One that cannot be finished now, as on a full disk, stays for the next command.
  await Promise.allSettled([...dead.map(recover), Promise.resolve(projectLockOf(home)).then(clearDeadLock)]);
}
