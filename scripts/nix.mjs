// `npm run nix -- <arguments>`: any `nix` command, offline, with the stand-in in place of nixpkgs.
import { spawn } from "node:child_process";
import { constants } from "node:os";
import { OfflineNix } from "./nix/offline.mjs";

function prepare() {
  try {
    return new OfflineNix();
  } catch (error) {
    console.error(`ERROR: ${error instanceof Error ? error.message : error}`);
    process.exit(3);
  }
}

const nix = prepare();
const child = spawn("nix", nix.withStandIn(process.argv.slice(2)), {
  // npm starts scripts in the package's folder, but the flake's path is relative to where the user ran npm.
  cwd: process.env.INIT_CWD,
  env: { ...process.env, ...nix.env },
  stdio: "inherit",
});
// Ignore Ctrl-C: the terminal sends it to the child as well, which needs time to stop its services.
process.on("SIGINT", () => {});
process.on("SIGTERM", () => child.kill("SIGTERM"));
child.on("exit", (code, signal) => process.exit(code ?? 128 + (signal === null ? 0 : constants.signals[signal])));
