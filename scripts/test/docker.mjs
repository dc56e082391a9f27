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

/** @typedef {import("node:child_process").SpawnOptions} SpawnOptions */

/** @param {string} program @returns {boolean} */
const canBePrivate = (program) => isInstalled(program) && isInstalled("ip") && works([...NAMESPACES, "true"]);

/** @param {"docker" | "podman"} kind @param {string[]} argv @param {SpawnOptions} options @returns {Promise<number>} */
async function runWithPrivateEngine(kind, argv, options) {
  const folder = mkdtempSync(join(tmpdir(), "nixfied-engine-"));
  try {
    return await run([...NAMESPACES, process.execPath, ENGINE_SCRIPT, kind, folder, ...argv], options);
  } finally {
    // Remove the folder from outside the namespace, where the engine's mounts no longer block that.
    rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
  }
}

/**
 * Runs a command with a Docker engine: the user's, or else a private one. With neither, it just runs the command.
 * @param {string[]} argv @param {SpawnOptions} options @returns {Promise<number>}
 */
export async function runWithDockerEngine(argv, options) {
  if (works(["docker", "info"])) return run(argv, options);
  if (canBePrivate("dockerd")) return runWithPrivateEngine("docker", argv, options);
  console.error("WARN: no Docker engine answers, and a private one takes root, docker.io and iproute2");
  return run(argv, options);
}

/**
 * Runs a command with a private Podman. Without one, the command gets no engine at all, so that its scenarios are
 * counted as skipped and do not pass on Docker.
 * @param {string[]} argv @param {SpawnOptions} options @returns {Promise<number>}
 */
export async function runWithPodman(argv, options) {
  if (canBePrivate("podman")) return runWithPrivateEngine("podman", argv, options);
  console.error("WARN: a private Podman takes root, podman and iproute2, so its scenarios are skipped");
  return run(argv, { ...options, env: { ...(options.env ?? process.env), DOCKER_HOST: "unix:///dev/null" } });
}
