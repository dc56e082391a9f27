// The package as a user has it: packed, and installed with its optional peers in a folder outside this checkout.
import { chmodSync, mkdtempSync, realpathSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, join } from "node:path";
import { readJson, REPOSITORY, run } from "../set-up.mjs";

const NPM_FLAGS = ["--ignore-scripts", "--prefer-offline", "--no-audit", "--no-fund", "--loglevel=error"];

/**
 * Removes the variables through which `npm test` lets a command find this checkout and its programs.
 * @param {NodeJS.ProcessEnv} env @returns {NodeJS.ProcessEnv}
 */
export function withoutCheckout(env) {
  const kept = Object.entries(env).filter(
    ([name]) => !/^(npm_(package|lifecycle|config_local)_.*|INIT_CWD)$/.test(name),
  );
  const folders = (env.PATH ?? "")
    .split(delimiter)
    .filter((folder) => folder !== join(REPOSITORY, "node_modules/.bin"));
  return { ...Object.fromEntries(kept), PATH: folders.join(delimiter) };
}

/**
 * Packs the present build and installs it. The folder is removed when this process exits.
 * @returns {Promise<string | undefined>} the installed package's folder, or undefined if npm failed
 */
export async function installPackedPackage() {
  console.error("INFO: packing and installing the package");
  const folder = realpathSync(mkdtempSync(join(tmpdir(), "nixfied-installed-")));
  process.once("exit", () => rmSync(folder, { recursive: true, force: true }));
  chmodSync(folder, 0o755); // Some scenarios run the command as another user.
  if ((await run(["npm", "pack", "--pack-destination", folder, ...NPM_FLAGS], { cwd: REPOSITORY })) !== 0)
    return undefined;

  const { name, version, peerDependencies } = readJson(join(REPOSITORY, "package.json"));
  const lock = readJson(join(REPOSITORY, "package-lock.json"));
  const peers = Object.keys(peerDependencies).map((peer) => [peer, lock.packages[`node_modules/${peer}`].version]);
  const manifest = { dependencies: { [name]: `file:${name}-${version}.tgz`, ...Object.fromEntries(peers) } };
  writeFileSync(join(folder, "package.json"), JSON.stringify(manifest));
  // Seeded with our own lock, npm takes the versions that are in its cache. It drops those that nothing needs.
  const seed = { lockfileVersion: lock.lockfileVersion, packages: { ...lock.packages, "": manifest } };
  writeFileSync(join(folder, "package-lock.json"), JSON.stringify(seed));
  const exitCode = await run(["npm", "install", ...NPM_FLAGS], { cwd: folder });
  return exitCode === 0 ? join(folder, "node_modules", name) : undefined;
}
