import { spawnSync } from "node:child_process";
import { join } from "node:path";
import { readIfPresent, readJson } from "../host/files.js";
import { toCanonicalNix } from "../model/canonical.js";
import { failure, preconditionError } from "../model/errors.js";
import { readProductFile } from "../runtime/product.js";
import { createdUnlessPresent, type Change } from "./changes.js";
import { asNix, hasNixCode } from "./files/declaration-text.js";
import { flakeAddress } from "./flake-address.js";
import { isPresent } from "./files/user-files.js";

export const MODULE_FILE = "nixfied/project/module.nix";
const LOCAL_FILE = "nixfied/local/default.nix";

export const flakeUsesNixfied = (root: string): boolean =>
  /\b(mkFlakeOutputs|mkNixfied|nixfied\.flakeModules)\b/.test(readIfPresent(join(root, "flake.nix")) ?? "");

const fromTemplate = (root: string, path: string): Change =>
  createdUnlessPresent(root, path, readProductFile(`template/${path}`));

/** `module.nix` comes last, so that an install which was cut short can be run again. */
function moduleChanges(root: string, declaration: object): Change[] {
  if (isPresent(root, MODULE_FILE)) return [{ path: MODULE_FILE, action: "kept" }];
  const { tasks = {}, workflows = {}, ...conf } = declaration as Record<string, unknown>;
  const parts = Object.entries({ conf, tasks: { tasks }, workflows: { workflows } }).map(([name, nixfied]) => {
    const head = hasNixCode(nixfied) ? "{ pkgs, ... }:\n" : "";
    return createdUnlessPresent(root, `nixfied/project/${name}.nix`, `${head}${asNix({ nixfied })}\n`);
  });
  return [...parts, fromTemplate(root, MODULE_FILE)];
}

function flakeText(address: string, jsonFile: string | undefined): string {
  return readProductFile("template/flake.nix")
    .replace(/(?: *#.*\n)+(.*)"flake:nixfied"/, (_, head: string) => head + toCanonicalNix(address))
    .replace("projectModules = [", jsonFile === undefined ? "$&" : `$& ./${jsonFile}`);
}

/**
 * Lists the files of the flake template to create. With `jsonFile`, the flake also takes that declaration as a module.
 */
export function flakeChanges(
  root: string,
  declaration: object,
  { address, jsonFile }: { address?: string; jsonFile?: string },
): Change[] {
  const flake: Change = isPresent(root, "flake.nix")
    ? { path: "flake.nix", action: "kept" }
    : { path: "flake.nix", action: "created", content: flakeText(flakeAddress(address), jsonFile) };
  return [...moduleChanges(root, declaration), fromTemplate(root, LOCAL_FILE), flake];
}

/** Adds new files to git's index, since Nix ignores untracked files. Outside a repository this fails harmlessly. */
export function addToGitIndex(root: string, paths: string[]): void {
  if (paths.length > 0)
    spawnSync("git", ["add", "--intent-to-add", "--force", "--", ...paths], { cwd: root, stdio: "ignore" });
}

export function locksNixfied(root: string): boolean {
  const lock = readJson<{ root?: string; nodes?: Record<string, { inputs?: object }> }>(join(root, "flake.lock"));
  return Object.hasOwn(lock?.nodes?.[lock.root ?? "root"]?.inputs ?? {}, "nixfied");
}

/** Returns the command that updates only the `nixfied` input. The command's syntax changed in Nix 2.19. */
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
