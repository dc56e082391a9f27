import { existsSync } from "node:fs";
import { removeFile, writeAtomically } from "../../../host/files.js";
import { tryLock } from "../../../host/processes/lock.js";
import type { Failure } from "../../../kernel/services/life.js";
import { howItEnded } from "../../helpers/log.js";
import type { LiveEntry } from "../../state/live.js";
import { serviceDirOf } from "../../state/paths.js";
import { hasContainer, keeperFile } from "../files.js";

/** Call once a killed keeper's processes are gone. Removes its container, socket and lock, and records why it ended. */
export async function recoverKeeper({ context, label, process }: LiveEntry): Promise<void> {
  const folder = serviceDirOf(context, label);
  if (!existsSync(folder)) return;
  if (hasContainer(folder)) await (await import("../sources/container-removal.js")).removeContainer(folder);
  const failure: Failure = {
    version: 1,
    exitCode: 1,
    lines: [
      `service "${label}" was stopped because the process that kept it ${howItEnded(context.stateRoot, process.pid)}`,
    ],
  };
  writeAtomically(keeperFile(folder, "failure"), JSON.stringify(failure));
  // If the lock is held, a new keeper has started, and the socket and the lock are now its own.
  if (!tryLock(keeperFile(folder, "lock"))) return;
  removeFile(keeperFile(folder, "socket"));
  removeFile(keeperFile(folder, "lock"));
}
