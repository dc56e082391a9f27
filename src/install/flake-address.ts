import { spawnSync } from "node:child_process";
import { existsSync } from "node:fs";
import { join, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { usageError } from "../model/errors.js";

/**
 * Matches a name such as `nixfied`, which only a flake registry can resolve. It must be resolved here, because since
 * Nix 2.28.3 a flake's inputs ignore the user's registry.
 */
const REGISTRY_NAME = /^(?:flake:)?([A-Za-z][\w-]*)$/;

/** Looks a name up in the flake registries as `nix run` does, without a download. The user's registry wins. */
function registered(name: string): string | undefined {
  const args = ["--extra-experimental-features", "nix-command flakes", "registry", "list", "--offline"];
  const { stdout } = spawnSync("nix", args, { encoding: "utf8" });
  const entries = (stdout ?? "").split("\n").map((line) => line.split(/ +/));
  const address = entries.find(([, from]) => from === `flake:${name}`)?.[2];
  return address?.startsWith("flake:") ? undefined : address;
}

/**
 * Prefers `git+file:` for a git checkout, because Nix copies a `path:` input whole, even the files that git ignores.
 */
function addressOfFolder(path: string): string {
  if (!existsSync(join(path, "flake.nix")))
    throw usageError(`--flake: ${path} has no flake.nix. Name a checkout of Nixfied, or give a flake address.`);
  const { pathname } = pathToFileURL(path);
  return existsSync(join(path, ".git")) ? `git+file://${pathname}` : `path:${pathname}`;
}

/** Turns the value of `--flake` into an address that works as a flake's input. Exits 2 if there is none. */
export function flakeAddress(given = "nixfied"): string {
  if (/^\.{0,2}(\/|$)/.test(given)) return addressOfFolder(resolve(given));
  const name = REGISTRY_NAME.exec(given)?.[1];
  const address = name === undefined ? given : registered(name);
  if (address?.includes(":") && !address.startsWith("flake:")) return address;
  throw usageError(
    `the new flake needs Nixfied's address, and ${name === undefined ? `${given} is none` : `Nix's registry has no "${name}"`}. Nothing was written.`,
    "Give the address that you run it from, such as: --flake git+file:///path/to/nixfied",
  );
}
