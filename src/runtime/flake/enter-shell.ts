import { realpathSync, writeSync } from "node:fs";
import type { Variables } from "../../kernel/environment.js";
import { isSameFile } from "./compare.js";
import { findFlakeCheckout } from "./find-checkout.js";
import { flakeSourceIn } from "./flake-source.js";

/**
 * Prints the checkout of a development shell that is being entered, for its `shellHook`. It prints nothing if the working
 * folder is some other checkout, and fails if it is none.
 */
export function enterShell(): void {
  const caller = process.env as Variables;
  const [source, cwd] = [flakeSourceIn(caller), realpathSync.native(".")];
  if (source === undefined) return void (process.exitCode = 1);
  // direnv enters a shell that it kept from earlier, and does so in the folder of the `.envrc`.
  if (caller.DIRENV_IN_ENVRC && isSameFile(source, cwd, "flake.nix")) return void writeSync(1, cwd);
  const found = findFlakeCheckout({ source, call: { kind: "app" }, cwd, caller, readOnly: true });
  if (found.kind === "checkout") writeSync(1, found.folder);
  else if (found.kind !== "differs") process.exitCode = 1;
}
