import { existsSync, renameSync } from "node:fs";
import { join } from "node:path";
import { makePrivateFolder, namesIn, removeTree } from "../../../host/files.js";
import { withLock } from "../../../host/processes/lock.js";
import { bootName } from "../../../host/processes/process-table.js";
import { cacheDirOf } from "../../state/paths.js";

/**
 * Returns a cached folder of fresh data, and builds it if there is none. Templates are not flushed to disk, which would
 * take longer than building them, so each is used only until the next reboot. That also clears out the templates of
 * servers that are no longer used.
 */
export async function templateNamed(
  stateRoot: string,
  name: string,
  builder: string,
  build: (folder: string) => Promise<void>,
): Promise<string> {
  const allBoots = join(cacheDirOf(stateRoot), "templates");
  const thisBoot = join(allBoots, bootName());
  const template = join(thisBoot, name);
  const buildOnce = async (): Promise<void> => {
    if (existsSync(template)) return;
    // Each builder gets its own folder, because a killed builder's processes may still be writing to theirs.
    const staging = join(makePrivateFolder(`${template}.building`), builder);
    await build(staging);
    renameSync(staging, template);
    removeTree(`${template}.building`);
    // No process survives a reboot, so nobody is using another boot's templates.
    for (const boot of namesIn(allBoots)) if (boot !== bootName()) removeTree(join(allBoots, boot));
  };
  if (!existsSync(template)) await withLock(`${template}.lock`, buildOnce);
  return template;
}
