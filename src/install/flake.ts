import { spawnSync } from "node:child_process";
import { join } from "node:path";
import { readIfPresent, readJson } from "../host/files.js";
import { toCanonicalNix } from "../model/canonical.js";
import { failure, preconditionError } from "../model/errors.js";
import { readProductFile } from "../runtime/product.js";
import { createdUnlessPresent, type Change } from "./changes.js";
import { asNix } from "./declaration-text.js";

export const MODULE_FILE = "nixfied/project/module.nix";
const LOCAL_FILE = "nixfied/local/default.nix";
const MODULE_HEAD = "# This project's declaration. `nix run .#docs` lists the options.\n";

export const flakeUsesNixfied = (root: string): boolean =>
  /\b(mkFlakeOutputs|mkNixfied)\b/.test(readIfPresent(join(root, "flake.nix")) ?? "");

/**
 * Lists the files of the flake template to create. With `jsonFile`, the flake also takes that declaration as a module.
 */
export function flakeChanges(
  root: string,
  declaration: object,
  { address, jsonFile }: { address?: string; jsonFile?: string },
): Change[] {
  let flake = readProductFile("template/flake.nix");
  if (address !== undefined)
    flake = flake.replace(
      / *# Found through.*\n(.*)"flake:nixfied"/,
      (_, head: string) => head + toCanonicalNix(address),
    );
  if (jsonFile !== undefined) flake = flake.replace("projectModules = [", `$& ./${jsonFile}`);
  return [
    createdUnlessPresent(root, MODULE_FILE, `${MODULE_HEAD}${asNix({ nixfied: declaration })}\n`),
    createdUnlessPresent(root, LOCAL_FILE, readProductFile(`template/${LOCAL_FILE}`)),
    createdUnlessPresent(root, "flake.nix", flake),
  ];
}

/** Tells git of new files, since Nix sees no others in a repository. Outside one this fails, which is harmless. */
export function addToGitIndex(root: string, paths: string[]): void {
  if (paths.length > 0)
    spawnSync("git", ["add", "--intent-to-add", "--force", "--", ...paths], { cwd: root, stdio: "ignore" });
}

export function locksNixfied(root: string): boolean {
  const lock = readJson<{ root?: string; nodes?: Record<string, { inputs?: object }> }>(join(root, "flake.lock"));
  return Object.hasOwn(lock?.nodes?.[lock.root ?? "root"]?.inputs ?? {}, "nixfied");
}

/** Gives the command that updates only the `nixfied` input. Nix 2.19 renamed it. */
export function updateCommand(): string[] {
  const { stdout } = spawnSync("nix", ["--version"], { encoding: "utf8" });
  const [, major, minor] = /(\d+)\.(\d+)/.exec(stdout ?? "")?.map(Number) ?? [];
  if (major === undefined || minor === undefined)
    throw preconditionError("flake.lock pins nixfied, and moving it takes `nix` on PATH.");
  return ["nix", "flake", ...(major > 2 || minor >= 19 ? ["update"] : ["lock", "--update-input"]), "nixfied"];
}

/** Runs the update command, and returns whether the lock file changed. */
export function updateLock(root: string, [program = "", ...args]: string[]): boolean {
  const before = readIfPresent(join(root, "flake.lock"));
  const { status } = spawnSync(program, args, { cwd: root, stdio: ["inherit", 2, 2] });
  if (status !== 0) throw failure(`\`${program} ${args.join(" ")}\` failed, for the reason above`);
  return readIfPresent(join(root, "flake.lock")) !== before;
}
