// Runs Nixfied's macOS side on Linux. docs/macos.md says what is simulated, and what only a real Mac can show.
import { existsSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { delimiter, dirname, join } from "node:path";
import { REPOSITORY, run } from "../set-up.mjs";
import { CONDA_DIR } from "./conda-servers.mjs";
import { isInstalled } from "./system-packages.mjs";

const PARTS = join(REPOSITORY, "tests/framework/macos");
/** The oldest that conda-forge has. A Mac's own is 3.2. */
export const OLDEST_BASH_VERSION = "4.4";
const BASH_PREFIX = join(CONDA_DIR, `bash-${OLDEST_BASH_VERSION}`);
export const OLDEST_BASH = join(BASH_PREFIX, "bin/bash");

/** @returns {string | undefined} */
export function whyNoSimulatedMac() {
  if (process.platform !== "linux") return "the simulated Mac runs on Linux only";
  return ["lsof", "ss"].every(isInstalled) ? undefined : "the simulated Mac needs lsof and ss";
}

/** Without it, the machine's own bash is used, and the scenario that asks for the old one is skipped. @returns {Promise<void>} */
export async function downloadOldestBash() {
  const conda = ["micromamba", "mamba", "conda"].find(isInstalled);
  if (conda === undefined || existsSync(OLDEST_BASH)) return;
  const flags = ["--yes", "--quiet", "--prefix", BASH_PREFIX, "--override-channels", "--channel", "conda-forge"];
  await run([conda, "create", ...flags, `bash=${OLDEST_BASH_VERSION}`]);
}

/** @param {number} pid @returns {number[]} */
function ancestorsOf(pid) {
  const parent = Number(/^PPid:\s*(\d+)/m.exec(readFileSync(`/proc/${pid}/status`, "utf8"))?.[1]);
  return parent > 1 ? [parent, ...ancestorsOf(parent)] : [];
}

/**
 * Fills a new folder with the simulation's programs.
 * @param {string} folder
 * @returns {{ node: string, env: NodeJS.ProcessEnv }} the Node under which Nixfied sees a Mac, and variables to run it with
 */
export function makeSimulatedMac(folder) {
  for (const name of ["node", "tools", "bin"]) mkdirSync(join(folder, name), { recursive: true });
  /** @param {string} name @param {string} text @returns {void} */
  const write = (name, text) => writeFileSync(join(folder, name), `${text}\n`, { mode: 0o755 });
  /** @param {string} part @param {unknown} argument @returns {string} */
  const call = (part, argument) => `require(${JSON.stringify(join(PARTS, part))})(${JSON.stringify(argument)});`;
  write("preload.cjs", call("preload.cjs", folder));
  write("node/node", `#!/bin/sh\nexec '${process.execPath}' --require '${folder}/preload.cjs' "$@"`);
  for (const name of ["npm", "npx"]) symlinkSync(join(dirname(process.execPath), name), join(folder, "node", name));
  write("tools/ps", `#!${process.execPath}\n${call("ps.cjs", ancestorsOf(process.pid))}`);
  write("tools/package.json", '{ "type": "commonjs" }');
  for (const name of ["lsof", "netstat", "cp"]) symlinkSync(join(PARTS, `${name}.sh`), join(folder, "tools", name));
  if (existsSync(OLDEST_BASH)) symlinkSync(OLDEST_BASH, join(folder, "bin/bash"));
  const PATH = [join(folder, "bin"), process.env.PATH].join(delimiter);
  return { node: join(folder, "node/node"), env: { ...process.env, PATH, SIMULATED_MAC: folder } };
}
