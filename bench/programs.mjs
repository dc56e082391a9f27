import assert from "node:assert/strict";
import { execFileSync, spawnSync } from "node:child_process";
import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { REPOSITORY } from "../scripts/set-up.mjs";

/** The environment before the runner changed it for measuring. Installing a peer needs it. */
export const callerEnvironment = { ...process.env };
const PLATFORM = `${process.platform}-${process.arch}`;

/** Each peer's package, and its program there. mise and just are run as the native binaries that they are. */
const PEERS = {
  wireit: { name: "wireit", version: "0.15.0", program: "bin/wireit.js" },
  pm2: { name: "pm2", version: "7.0.4", program: "bin/pm2" },
  turbo: { name: "turbo", version: "2.11.14", program: "bin/turbo" },
  mise: { name: `@jdxcode/mise-${PLATFORM}`, version: "2026.9.15", program: "bin/mise" },
  just: { name: `rust-just-${PLATFORM}`, version: "1.57.0", program: "bin/just" },
};

/** Installs a peer on first use, apart from the project's own packages. @param {keyof typeof PEERS} peer @returns {string} */
export function peerProgram(peer) {
  const { name, version, program } = PEERS[peer];
  const prefix = join(REPOSITORY, "reports/peers", `${peer}-${version}`);
  const path = join(prefix, "node_modules", name, program);
  if (existsSync(path)) return path;
  const flags = ["--prefix", prefix, "--ignore-scripts", "--no-audit", "--no-fund", "--silent"];
  execFileSync("npm", ["install", ...flags, `${name}@${version}`], { stdio: "inherit", env: callerEnvironment });
  return path;
}

/** Keeps mise to the benchmark's folder, and off the network. @param {string} folder @returns {NodeJS.ProcessEnv} */
export function miseEnvironment(folder) {
  const homes = ["DATA", "CACHE", "STATE", "CONFIG"].map((name) => [`MISE_${name}_DIR`, join(folder, "mise", name)]);
  return { ...Object.fromEntries(homes), MISE_OFFLINE: "1", MISE_TRUSTED_CONFIG_PATHS: folder };
}

/** Writes files, by their paths in the folder. @param {string} folder @param {Record<string, unknown>} files @returns {string} */
export function writeFiles(folder, files) {
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), typeof content === "string" ? content : JSON.stringify(content));
  }
  return folder;
}

/**
 * Runs a program that must succeed, and returns its stdout.
 * @param {string[]} argv @param {string} cwd @param {NodeJS.ProcessEnv} [env] @returns {string}
 */
export function outputOf([program = "", ...args], cwd, env = {}) {
  const result = spawnSync(program, args, {
    cwd,
    env: { ...process.env, ...env },
    encoding: "utf8",
    maxBuffer: 1 << 28,
  });
  assert.equal(result.status, 0, `${program} failed: ${result.error?.message ?? result.stderr.slice(-2000)}`);
  return result.stdout;
}

/**
 * Makes a Node process that is started with `env` record its peak resident memory as it exits.
 * @param {string} folder @returns {{ env: NodeJS.ProcessEnv, megabytes(): number }}
 */
export function memoryGauge(folder) {
  const [script, reading] = [join(folder, "gauge.cjs"), join(folder, "peak")];
  const write = `require("node:fs").writeFileSync(${JSON.stringify(reading)}, String(process.resourceUsage().maxRSS))`;
  writeFileSync(script, `process.on("exit", () => ${write});`);
  return {
    env: { NODE_OPTIONS: `--require ${JSON.stringify(script)}` },
    megabytes: () => (Number(readFileSync(reading, "utf8")) * 1024) / 1e6,
  };
}
