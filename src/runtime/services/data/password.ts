import { linkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { errorCode, makePrivateFolder, readIfPresent, removeFile } from "../../../host/files.js";
import { randomHex } from "../../../host/random.js";

/**
 * Returns the service's random password in this slot, and makes it on first use. The hard link is atomic, so processes
 * that race all get the same one.
 */
export function passwordIn(serviceDir: string, isThrowaway = false): string {
  const file = join(serviceDir, "password");
  const stored = readIfPresent(file);
  if (stored) return stored;
  const staging = join(makePrivateFolder(serviceDir), `password.${process.pid}`);
  try {
    writeFileSync(staging, randomHex(24), { mode: 0o600, flush: !isThrowaway });
    linkSync(staging, file);
  } catch (error) {
    if (errorCode(error) !== "EEXIST") throw error;
  } finally {
    removeFile(staging);
  }
  return readIfPresent(file) as string;
}
