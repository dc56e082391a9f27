import { existsSync } from "node:fs";
import { dirname, join, relative, resolve } from "node:path";
import { isFile, namesIn, readIfPresent, writeAtomically } from "../../host/files.js";
import { asText } from "../../host/trees/tree.js";
import type { Variables } from "../../kernel/variables/environment.js";
import { chooseFlakeCheckout, type FlakeCall, type FlakeCheckout } from "../../kernel/slots/flake-checkout.js";
import { shortDigest } from "../../model/names.js";
import { stateRootFor } from "../state/paths.js";
import { cacheAccess } from "../state/trust.js";
import { differingDeclarationFiles, differingFiles, isSameFile } from "./compare.js";
import type { FlakeSource } from "./flake-source.js";
import { gitState } from "./git-view.js";

export interface FlakeSearch {
  source: FlakeSource;
  call: FlakeCall;
  cwd: string;
  caller: Variables;
  readOnly: boolean;
}

const hasFlake = (folder: string): boolean => isFile(join(folder, "flake.nix"));
const withParents = (folder: string): string[] => [folder, ...(folder === "/" ? [] : withParents(dirname(folder)))];

/**
 * Works out how the command was started. A development shell that could not identify its checkout is treated like `nix
 * run`, for which every file must match.
 */
export function callOf({ folder }: FlakeSource, caller: Variables): FlakeCall {
  const { NIXFIED_FLAKE_CALL: call, NIXFIED_SHELL_SOURCE: shellSource, NIXFIED_SHELL_CHECKOUT: checkout } = caller;
  if (call !== "installed" || (shellSource === folder && !checkout)) return { kind: "app" };
  return shellSource === folder && checkout && hasFlake(checkout) ? { kind: "shell", checkout } : { kind: "installed" };
}

/**
 * Returns a file that differs between the folder and Nix's copy, or undefined if none does. A match is cached until git
 * reports another state, because Nix too copies a checkout again only when it has changed.
 */
function differingFile({ source, caller, readOnly }: FlakeSearch, folder: string): string | undefined {
  if (!isSameFile(source, folder, "flake.nix")) return "flake.nix";
  const top = resolve(folder, relative(source.folder, source.top));
  const cache = cacheAccess(stateRootFor(caller), readOnly);
  const noteFile = join(cache.folder, "flakes", shortDigest(folder));
  const state = gitState(top);
  const note = state && JSON.stringify({ version: 1, source: source.folder, folder, state });
  if (note !== undefined && cache.mayLoad(noteFile) && attempt(() => readIfPresent(noteFile)) === note)
    return undefined;

  const [path] = differingFiles(source, top);
  // Never create the state folder just for this note: a command such as `help` must leave no files.
  if (path === undefined && note !== undefined && !cache.readOnly && existsSync(dirname(cache.folder)))
    attempt(() => writeAtomically(noteFile, note));
  return path && relative(folder, join(top, asText(path)));
}

/** Ignores errors, because a folder that cannot be read, or a cache that cannot be written, must not stop a command. */
function attempt<Result>(step: () => Result): Result | undefined {
  try {
    return step();
  } catch {
    return undefined;
  }
}

export function findFlakeCheckout(search: FlakeSearch): FlakeCheckout {
  const { source, call, cwd } = search;
  const parents = withParents(cwd);
  const mentionsNixfied = (folder: string): boolean =>
    hasFlake(folder) && /nixfied/i.test(attempt(() => readIfPresent(join(folder, "flake.nix"))) ?? "");
  return chooseFlakeCheckout({
    call,
    around: parents.map((top) => join(top, source.subfolder)).filter(hasFlake),
    nearestProject: parents.find(mentionsNixfied),
    below: () => (attempt(() => namesIn(cwd)) ?? []).map((name) => join(cwd, name, source.subfolder)).filter(hasFlake),
    hasSameFlakeFile: (folder) => isSameFile(source, folder, "flake.nix"),
    differingFile: (folder) => differingFile(search, folder),
    differingDeclarationFile: (folder) => differingDeclarationFiles(source, folder)[0],
  });
}

/**
 * Finds the checkout that `--project` names: the nearest flake at or above the path, preferring one that has the same
 * `flake.nix` or mentions Nixfied.
 */
export function namedFlakeCheckout(source: FlakeSource, path: string): string | undefined {
  const flakes = withParents(path).filter(hasFlake);
  const isOwnProject = (folder: string): boolean =>
    isSameFile(source, folder, "flake.nix") || /nixfied/i.test(readIfPresent(join(folder, "flake.nix")) ?? "");
  return flakes.find(isOwnProject) ?? flakes[0];
}
