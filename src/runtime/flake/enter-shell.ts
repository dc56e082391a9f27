import { realpathSync, writeSync } from "node:fs";
import type { Variables } from "../../kernel/variables/environment.js";
import { isSameFile } from "./compare.js";
import { findFlakeCheckout } from "./find-checkout.js";
import { flakeSourceIn } from "./flake-source.js";

/**
 * Prints the path of the flake's checkout, for a development shell's `shellHook`. It prints nothing if the working
 * folder has this flake but differing files, and exits 1 if it is not in a checkout of the flake.
 */
export function enterShell(): void {
  const caller = process.env as Variables;
  const source = flakeSourceIn(caller);
  const cwd = realpathSync.native(".");
  if (source === undefined) return void (process.exitCode = 1);
  // direnv reuses a cached shell, so other files may have changed since. It runs in the folder of the `.envrc`.
  if (caller.DIRENV_IN_ENVRC && isSameFile(source, cwd, "flake.nix")) return void writeSync(1, cwd);
  const found = findFlakeCheckout({ source, call: { kind: "app" }, cwd, caller, readOnly: true });
  if (found.kind === "checkout") writeSync(1, found.folder);
  else if (found.kind !== "differs") process.exitCode = 1;
}
