import { spawnSync } from "node:child_process";
import { realpathSync, statSync } from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import { makePrivateFolder, readIfPresent, writeAtomically } from "../../../host/files.js";
import { findProgram, isProgram, machineFolders } from "../../../host/programs.js";
import { beginsWith, versionIn } from "../../../kernel/services/versions.js";
import { shortDigest } from "../../../model/names.js";
import type { Preset } from "../../../presets/preset.js";
import { cacheDirOf, type SlotContext } from "../../state/paths.js";

type Server = Preset["server"];

const LIMIT_MS = 20_000;

function askVersion(server: Server, program: string): string | undefined {
  const print = (name: string, ...args: string[]): string => {
    const file = findProgram([name], [dirname(program), ...machineFolders()]) ?? name;
    const { stdout, stderr } = spawnSync(file, args, { encoding: "utf8", timeout: LIMIT_MS, input: "" });
    // Remove the program's folder, which many servers print first, and which may contain another version number.
    return `${stdout ?? ""}${stderr ?? ""}`.replaceAll(dirname(file), "");
  };
  return versionIn(server.versionText?.(program, print) ?? print(basename(program), "--version"));
}

/** The version of a server's program. Asking may be slow, so the answer is kept until the file changes. */
export function versionOfProgram(server: Server, program: string, { stateRoot }: SlotContext): string | undefined {
  const { size, ctimeMs } = statSync(program);
  const file = join(
    cacheDirOf(stateRoot),
    "versions",
    shortDigest(JSON.stringify([realpathSync(program), size, ctimeMs])),
  );
  const known = readIfPresent(file);
  if (known) return known;
  const version = askVersion(server, program);
  if (version === undefined) return undefined;
  makePrivateFolder(dirname(file));
  writeAtomically(file, version);
  return version;
}

/** The first of the installed servers whose version begins with the wanted one. */
export const programAtVersion = (
  server: Server,
  folders: string[],
  wanted: string,
  context: SlotContext,
): string | undefined =>
  server.names
    .flatMap((name) => folders.map((folder) => resolve(folder, name)))
    .find((program) => isProgram(program) && beginsWith(versionOfProgram(server, program, context), wanted));
