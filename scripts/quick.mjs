// `npm run quick` checks the types, lints the files that differ from the last commit, and runs the unit tests that they
// concern. `npm run quick -- --all` runs every unit test, and `npm run quick -- --watch` does it again after each save.
import { execFileSync } from "node:child_process";
import { existsSync } from "node:fs";
import { relative } from "node:path";
import { installAndBuild, REPOSITORY, run } from "./set-up.mjs";

const UNIT_TESTS = ["src", "steps", "scripts"];
const QUIET_MS = 200;

process.chdir(REPOSITORY);
const flags = process.argv.slice(2);
const unknown = flags.find((flag) => flag !== "--watch" && flag !== "--all");
if (unknown !== undefined) {
  console.error(`ERROR: unknown flag ${unknown}; known: --all, --watch`);
  process.exit(2);
}

/** @param {string[]} args @returns {string[]} */
const git = (...args) => execFileSync("git", args, { encoding: "utf8" }).split("\0").slice(0, -1);

/** @param {string} name @param {string[]} args @returns {Promise<number>} */
const runTool = (name, ...args) =>
  run([`node_modules/.bin/${name}`, ...args], { env: { ...process.env, NODE_EXTRA_CA_CERTS: undefined } });

/** @param {string[]} changed @returns {Record<string, Promise<number> | undefined>} */
function startChecks(changed) {
  const code = changed.filter((file) => /\.[cm]?[jt]s$/.test(file));
  const withTests =
    flags.includes("--all") || code.length === 0
      ? ["run", ...UNIT_TESTS.map((folder) => `${folder}/`)]
      : ["related", "--run", ...code];
  return {
    types: runTool("tsc", "--noEmit", "--incremental", "--tsBuildInfoFile", "reports/quick.tsbuildinfo"),
    lint: code.length > 0 ? runTool("eslint", "--no-warn-ignored", ...code) : undefined,
    format:
      changed.length > 0
        ? runTool("prettier", "--check", "--ignore-unknown", "--log-level=warn", ...changed)
        : undefined,
    "unit tests": runTool("vitest", ...withTests, "--exclude", "tests/**", "--passWithNoTests", "--reporter=dot"),
  };
}

/** @returns {Promise<boolean>} whether all passed */
async function check() {
  const began = Date.now();
  if (!(await installAndBuild(["--bundles-only"]))) return false;
  const listed = [
    ...git("diff", "-z", "--name-only", "HEAD"),
    ...git("ls-files", "-z", "--others", "--exclude-standard"),
  ];
  const lines = [];
  for (const [name, checking] of Object.entries(startChecks(listed.filter((file) => existsSync(file))))) {
    const exitCode = await checking;
    lines.push(
      exitCode === undefined ? `SKIP: ${name}: no file has changed` : `${exitCode === 0 ? "OK" : "ERROR"}: ${name}`,
    );
  }
  console.error([...lines, `INFO: that took ${Math.round((Date.now() - began) / 1000)} s`].join("\n"));
  return !lines.some((line) => line.startsWith("ERROR"));
}

/** @returns {Promise<void>} */
async function watch() {
  const { default: Watchpack } = await import("watchpack");
  const ignored = (/** @type {string} */ path) =>
    /^(\.git|node_modules|dist|reports|coverage)(\/|$)/.test(relative(".", path));
  const watcher = new Watchpack({ aggregateTimeout: QUIET_MS, ignored });
  let hasChanged = true;
  let wake = () => {};
  watcher.watch({ directories: [REPOSITORY] });
  watcher.on("aggregated", () => {
    hasChanged = true;
    wake();
  });
  for (;;) {
    if (!hasChanged) await new Promise((resolve) => (wake = () => resolve(undefined)));
    hasChanged = false;
    await check();
    console.error("INFO: watching for changes; Ctrl-C stops");
  }
}

if (flags.includes("--watch")) await installAndBuild(["--bundles-only"]).then(watch);
else process.exitCode = Number(!(await check()));
