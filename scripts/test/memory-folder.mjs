// Scenarios write, flush and delete many small files, and `slots prune` searches the whole disk that they are on. In
// memory, that is quicker. The full suite stays on the disk, where users' data is.
import { accessSync, chmodSync, constants, mkdtempSync, rmSync, statfsSync, writeFileSync } from "node:fs";
import { join } from "node:path";

const SHARED_MEMORY = "/dev/shm";
const NEEDED_BYTES = 2 * 1024 ** 3;

/** A container's shared memory is usually too small, and forbids running programs. @param {string} folder @returns {boolean} */
function isFitForScenarios(folder) {
  try {
    const { bavail, bsize } = statfsSync(folder);
    const program = join(folder, "program");
    writeFileSync(program, "", { mode: 0o700 });
    accessSync(program, constants.X_OK);
    rmSync(program);
    return bavail * bsize >= NEEDED_BYTES;
  } catch {
    return false;
  }
}

/**
 * Makes a temporary folder in memory, which is removed when this process exits.
 * @returns {string | undefined} undefined if the machine has no place for one
 */
export function makeMemoryFolder() {
  /** @type {string} */
  let folder;
  try {
    folder = mkdtempSync(join(SHARED_MEMORY, "nixfied-"));
  } catch {
    return undefined;
  }
  process.once("exit", () => rmSync(folder, { recursive: true, force: true }));
  // As in /tmp, a server that runs under another account must be able to write here.
  chmodSync(folder, 0o1777);
  return isFitForScenarios(folder) ? folder : undefined;
}
