import { readdirSync, type Dirent } from "node:fs";
import { machineFolders } from "./programs.js";
import { startTagged } from "./spawn.js";
import { pathIn } from "./tree.js";

/** Deleting waits on the disk as well as on the processor, so more processes than cores still help. */
const PROCESSES = 8;
/** With this many subtrees, the processes get about equal shares. */
const ENOUGH_FOLDERS = 128;
/** Fewer entries than this are deleted sooner than a process starts. */
const FEW_ENTRIES = 200;

function childrenOf(root: string, folder: string): Dirent[] {
  try {
    return readdirSync(pathIn(root, folder), { withFileTypes: true, encoding: "latin1" });
  } catch {
    return [];
  }
}

/** Opens folders level by level until there are enough subtrees. Links are listed, and never followed. */
function subtreesOf(root: string, kept: string): string[] {
  const files: string[] = [];
  let folders = ["."];
  while (folders.length > 0 && folders.length < ENOUGH_FOLDERS) {
    const opened = folders;
    folders = [];
    for (const folder of opened)
      for (const child of childrenOf(root, folder))
        if (folder !== "." || child.name !== kept)
          (child.isDirectory() ? folders : files).push(`${folder}/${child.name}`);
  }
  return folders.length === 0 && files.length < FEW_ENTRIES ? [] : [...folders, ...files];
}

/**
 * Deletes most of a large folder with several `rm` processes, but not its entry named `kept`. This only saves time: call
 * `removeTree` afterwards, which deletes what is left and reports any error.
 */
export async function deleteBulk(root: string, kept: string, ownerTag: string): Promise<void> {
  const paths = subtreesOf(root, kept);
  if (paths.length === 0) return;
  const batch = String(Math.max(8, Math.ceil(paths.length / (8 * PROCESSES))));
  const { child, exited } = startTagged({
    command: { argv: ["xargs", "-0", "-P", String(PROCESSES), "-n", batch, "rm", "-rf", "--"] },
    cwd: root,
    env: { PATH: machineFolders().join(":") },
    ownerTag,
    stdio: ["pipe", "ignore", "ignore"],
  });
  child.stdin?.on("error", () => undefined).end(paths.map((path) => `${path}\0`).join(""), "latin1");
  await exited.catch(() => undefined);
}
