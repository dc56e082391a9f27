import { join } from "node:path";
import { findProgram, machineFolders } from "./programs.js";
import { system } from "./system/current.js";
import { toolOutput } from "./tool-output.js";

/** Before this version, `set -e` passes over a failed `[[ … ]]`. Before 4.0, `set -u` also refuses an empty `"${@}"`. */
const OLDEST_SOUND = 4.1;
/** Where MacPorts and nix-darwin put programs. An editor or an agent may have been started with neither on PATH. */
const MORE_FOLDERS = ["/opt/local/bin", "/run/current-system/sw/bin"];

interface Bash {
  path: string;
  /** Set only if it is too old. */
  oldVersion?: string;
}

function examine(path: string): Bash {
  const version = /version (\d+\.\d+)/.exec(toolOutput(path, ["--version"]))?.[1];
  return Number(version) < OLDEST_SOUND ? { path, oldVersion: version } : { path };
}

function choose(): Bash {
  // The Nix package has its own bash in `tools`, beside the bundles, so that it need not be on anyone's PATH.
  const folders = [join(import.meta.dirname, "tools"), ...machineFolders()];
  if (!system.mayHaveOldBash) return { path: findProgram(["bash"], folders) ?? "bash" };
  let first: Bash | undefined;
  for (const folder of new Set([...folders, ...MORE_FOLDERS])) {
    const path = findProgram(["bash"], [folder]);
    if (path === undefined) continue;
    const found = examine(path);
    if (found.oldVersion === undefined) return found;
    first ??= found;
  }
  return first ?? { path: "bash" };
}

let chosen: Bash | undefined;

/** The bash that runs every command: the first that is new enough, or else the first. */
export const bash = (): string => (chosen ??= choose()).path;

/** Has one warning if commands run in a bash that is too old, and otherwise none. */
export function oldBashWarnings(): string[] {
  const { path, oldVersion } = (chosen ??= choose());
  if (oldVersion === undefined) return [];
  return [
    `commands run in bash ${oldVersion} (${path}), where a failed [[ … ]] does not fail a task and an empty "\${@}" is an error. Install a newer one: brew install bash`,
  ];
}
