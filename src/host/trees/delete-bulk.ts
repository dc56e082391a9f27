import { readdirSync, type Dirent } from "node:fs";
import { machineFolders } from "../programs.js";
import { startTagged } from "../processes/spawn.js";
import { pathIn } from "./tree.js";

/** Deleting waits on the disk as well as on the processor, so more processes than cores still help. */
const PROCESSES = 8;
/** With this many subtrees, the processes get about equal shares. */
const ENOUGH_FOLDERS = 128;
/** Fewer files than this are not worth starting processes for. */
const FEW_ENTRIES = 2000;

function childrenOf(root: string, folder: string): Dirent[] {
  try {
    return readdirSync(pathIn(root, folder), { withFileTypes: true, encoding: "latin1" });
  } catch {
    return [];
  }
}

/** Opens folders level by level until there are enough subtrees. Links are listed, and never followed. */
function subtreesOf(root: string, kept: string): { folders: string[]; files: string[] } {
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
  return { folders, files };
}

/**
 * Deletes most of a large folder with several `rm` processes, but not its entry named `kept`. This only saves time: call
 * `removeTree` afterwards, which deletes what is left and reports any error.
 */
export async function deleteBulk(root: string, kept: string, ownerTag: string): Promise<void> {
  const { folders, files } = subtreesOf(root, kept);
  if (folders.length === 0 && files.length < FEW_ENTRIES) return;
  const paths = [...folders, ...files];
  // Subtrees differ in size, so they are handed out in small batches. Single files are all alike.
  const batch = String(Math.ceil(paths.length / (folders.length === 0 ? 2 : 8 * PROCESSES)));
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
