import { spawnSync } from "node:child_process";
import { mkdtempSync, realpathSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

const folders = new Set<string>();

export function removeScenarioFolder(folder: string): void {
  folders.delete(folder);
  try {
    rmSync(folder, { recursive: true, force: true });
  } catch {
    spawnSync("chmod", ["-R", "u+rwX", folder]);
    rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
  }
}

// Also clean up on exit: an interrupted worker may have been handed its next scenario, whose hooks then never run.
process.once("exit", () => folders.forEach(removeScenarioFolder));

export function makeScenarioFolder(): string {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), "nixfied-spec-")));
  folders.add(folder);
  return folder;
}
