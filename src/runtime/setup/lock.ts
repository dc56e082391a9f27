import { removeFile } from "../../host/files.js";
import { describeProcess, livenessOf } from "../../host/processes/liveness.js";
import { lockOwner, tryLock } from "../../host/processes/lock.js";
import { until } from "../../host/wait.js";
import { preconditionError } from "../../model/errors.js";
import type { OperationControls } from "../observer.js";
import type { CheckoutPaths } from "../state/paths.js";
import { setupLockOf } from "./records.js";

/** Lets one command at a time set a checkout up. A stop ends the wait, and `work` is then not called. */
export async function withSetupLock(
  paths: CheckoutPaths,
  { note, stop }: OperationControls,
  work: () => Promise<void>,
): Promise<void> {
  const lock = setupLockOf(paths);
  let isHeld = tryLock(lock);
  const owner = isHeld ? undefined : lockOwner(lock);
  if (owner !== undefined && livenessOf(owner) === "unknown")
    throw preconditionError(
      `${describeProcess(owner)} may still be setting this checkout up. If you know that it has ended, delete ${lock}.`,
    );
  if (owner !== undefined) note("INFO", `waiting for ${describeProcess(owner)}, which is setting this checkout up`);
  await until(() => (isHeld ||= tryLock(lock)) || stop.signal !== undefined);
  if (isHeld) await work().finally(() => removeFile(lock));
}
