import { spawnSync } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { REPOSITORY, run } from "../set-up.mjs";
import { isInstalled } from "./system-packages.mjs";

const NAMESPACES = ["unshare", "--net", "--mount"];
const ENGINE_SCRIPT = join(REPOSITORY, "scripts/test/private-engine.mjs");

/** @param {string[]} argv @param {NodeJS.ProcessEnv} [env] @returns {boolean} */
export function works([program = "", ...args], env = process.env) {
  return spawnSync(program, args, { stdio: "ignore", timeout: 20_000, env }).status === 0;
}

/**
 * Runs a command with a Docker engine: the user's, or else a private one. With neither, it just runs the command.
 * @param {string[]} argv @param {import("node:child_process").SpawnOptions} options @returns {Promise<number>}
 */
export async function runWithDockerEngine(argv, options) {
  if (works(["docker", "info"])) return run(argv, options);
  if (!isInstalled("dockerd") || !isInstalled("ip") || !works([...NAMESPACES, "true"])) {
    console.error("WARN: no Docker engine answers, and a private one takes root, docker.io and iproute2");
    return run(argv, options);
  }
  const folder = mkdtempSync(join(tmpdir(), "nixfied-engine-"));
  try {
    return await run([...NAMESPACES, process.execPath, ENGINE_SCRIPT, folder, ...argv], options);
  } finally {
    // Remove the folder from outside the namespace, where the engine's mounts no longer block that.
    rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
  }
}
