// `npm test` sets a bare clone up and runs every check. `npm test -- <cucumber's arguments>` runs only those scenarios.
// `npm test -- --full`, or CI=true, also installs every preset's server, runs the slowest scenarios and the oldest Nix,
// and measures coverage. It runs the shipped scenarios through `nixfied verify`, from the packed and installed package.
// `npm test -- --verify [<verify's flags>]` runs only that.
// `npm test -- --podman [<cucumber's arguments>]` runs only the container scenarios, on Podman, as the full suite does.
// `npm test -- --macos [<cucumber's arguments>]` runs only the scenarios on a simulated Mac, which the full suite includes.
// `npm test -- --kills <count>` runs only the fault test, at that length.
import { closeSync, mkdirSync, openSync, rmSync } from "node:fs";
import { join } from "node:path";
import { ensureCurrentNix, installedNixes, nixRoot } from "./nix/installed.mjs";
import { installAndBuild, REPOSITORY, run } from "./set-up.mjs";
import { downloadCondaServers } from "./test/conda-servers.mjs";
import { runWithDockerEngine, runWithPodman } from "./test/docker.mjs";
import { installPackedPackage, withoutCheckout } from "./test/installed-package.mjs";
import { runOnSimulatedMac } from "./test/macos-profile.mjs";
import { makeMemoryFolder } from "./test/memory-folder.mjs";
import { whyNoSimulatedMac } from "./test/simulated-mac.mjs";
import { ensureSystemPackages } from "./test/system-packages.mjs";
import { Tally } from "./test/tally.mjs";

const CUCUMBER = "node_modules/.bin/cucumber-js";
const VITEST_REPORT = "reports/vitest.json";
const CUCUMBER_REPORT = "reports/cucumber.json";
const PACKAGING_REPORT = "reports/packaging.json";
const VERIFY_REPORT = "reports/verify.json";
const OLDEST_NIX_REPORT = "reports/oldest-nix.json";
const PODMAN_REPORT = "reports/podman.json";
const MACOS_REPORT = "reports/macos.json";

process.chdir(REPOSITORY);
const selection = process.argv.slice(2).filter((word) => word !== "--full");
const isFull = process.argv.includes("--full") || process.env.CI === "true";
const tally = new Tally();
let interrupted = false;
// Ctrl-C reaches the stage under way too. This process stays, to remove its temporary folders.
process.on("SIGINT", () => (interrupted = true));

/** @param {string} name @param {string[]} args @param {NodeJS.ProcessEnv} [env] @returns {Promise<number>} */
async function runTool(name, args, env = process.env) {
  if (interrupted) return 130;
  console.error(`INFO: ${name}`);
  // None of these tools uses the network, and extra certificates would slow each of the many starts of Node.
  return run([`node_modules/.bin/${name}`, ...args], { env: { ...env, NODE_EXTRA_CA_CERTS: undefined } });
}

/** Runs all but the packaging scenarios. @param {string[]} args @param {NodeJS.ProcessEnv} env @returns {Promise<void>} */
async function runWithoutPackaging(args, env) {
  console.error("INFO: cucumber");
  if (interrupted) return tally.addStage("cucumber", 130);
  const cucumber = [CUCUMBER, ...args, "--format", `json:${CUCUMBER_REPORT}`, "--tags", "not @packaging"];
  tally.addCucumber(await runWithDockerEngine(cucumber, { env }), CUCUMBER_REPORT);
}

/**
 * The packaging scenarios need the npm registry, which is out of reach in a private Docker engine's network. So they
 * run beside the others, on the machine's own.
 * @param {NodeJS.ProcessEnv} env @returns {Promise<void>}
 */
async function runPackaging(env) {
  if (interrupted) return;
  const flags = ["--format", `json:${PACKAGING_REPORT}`, "--tags", "@packaging", "--parallel", "0"];
  tally.addCucumber(await run([CUCUMBER, ...selection, ...flags], { env }), PACKAGING_REPORT);
}

/** @param {NodeJS.ProcessEnv} env @returns {Promise<void>} */
async function runScenarios(env) {
  await Promise.all([runWithoutPackaging(selection, env), runPackaging(env)]);
}

/**
 * Runs the shipped scenarios as a user does, so that they have nothing of this checkout.
 * @param {string} installed @param {string[]} flags @param {NodeJS.ProcessEnv} env @returns {Promise<void>}
 */
async function runVerify(installed, flags, env) {
  console.error("INFO: nixfied verify");
  if (interrupted) return tally.addStage("nixfied verify", 130);
  const cwd = join(installed, "../..");
  const verify = [join(cwd, "node_modules/.bin/nixfied"), "verify", "--json", ...flags];
  const report = openSync(VERIFY_REPORT, "w");
  const exitCode = await runWithDockerEngine(verify, {
    cwd,
    env: withoutCheckout(env),
    stdio: ["inherit", report, "inherit"],
  });
  closeSync(report);
  tally.addVerify(exitCode, VERIFY_REPORT);
}

/** @param {string[]} flags @returns {Promise<void>} */
async function runOnlyVerify(flags) {
  const installed = await installPackedPackage();
  if (installed === undefined) return tally.addStage("the install of the packed package", 1);
  await runVerify(installed, flags, process.env);
}

/** The other stages use the newest Nix. @returns {Promise<void>} */
async function runOnOldestNix() {
  const oldest = installedNixes().slice(1).at(-1);
  if (oldest === undefined || interrupted) return;
  console.error(`INFO: cucumber, on Nix ${oldest.version}`);
  const cucumber = [CUCUMBER, "--format", `json:${OLDEST_NIX_REPORT}`, "--tags", "@nix"];
  const env = { ...process.env, NIX_PROGRAM: `${oldest.folder}/nix` };
  tally.addCucumber(await run(cucumber, { env }), OLDEST_NIX_REPORT);
}

/** The other stages use Docker. @param {string[]} args @returns {Promise<void>} */
async function runOnPodman(args) {
  if (interrupted) return;
  console.error("INFO: cucumber, on Podman");
  const cucumber = [CUCUMBER, ...args, "--format", `json:${PODMAN_REPORT}`, "--tags", "@needs-docker"];
  tally.addCucumber(await runWithPodman(cucumber, {}), PODMAN_REPORT);
}

/** @param {string[]} scenarios @returns {Promise<void>} */
async function runMacosProfile(scenarios) {
  const lack = whyNoSimulatedMac();
  if (lack !== undefined) return tally.addSkipped(lack);
  if (interrupted) return;
  console.error("INFO: cucumber, on a simulated Mac");
  rmSync(MACOS_REPORT, { force: true });
  tally.addCucumber(await runOnSimulatedMac([CUCUMBER, "--format", `json:${MACOS_REPORT}`], scenarios), MACOS_REPORT);
}

/** @param {string[]} args @param {NodeJS.ProcessEnv} [env] @returns {Promise<void>} */
async function runVitest(args, env) {
  const reporters = ["--reporter=default", "--reporter=json", `--outputFile.json=${VITEST_REPORT}`];
  tally.addVitest(await runTool("vitest", ["run", ...args, ...reporters], env), VITEST_REPORT);
}

/** @param {string} kills @returns {Promise<void>} */
async function runFaultTest(kills) {
  if (!/^[1-9]\d*$/.test(kills)) {
    console.error("ERROR: --kills needs a count, such as 200");
    return tally.addStage("the set-up", 2);
  }
  process.env.KILLS = kills;
  await runVitest(["tests/framework/faults"]);
}

/** @returns {Promise<void>} */
async function runStaticChecks() {
  tally.addStage("eslint", await runTool("eslint", ["."]));
  tally.addStage("prettier", await runTool("prettier", ["--check", "."]));
  tally.addStage("tsc", await runTool("tsc", ["--noEmit"]));
}

/** @returns {Promise<void>} */
async function runUsualSuite() {
  const TMPDIR = process.env.TMPDIR || makeMemoryFolder();
  // Nix's store stays where it is, so that the next run finds it.
  const env = { ...process.env, TMPDIR, NIXFIED_NIX_ROOT: nixRoot(), SKIP_SLOWEST: "true" };
  await Promise.all([runStaticChecks(), runVitest([], env).then(() => runScenarios(env))]);
}

/** @returns {Promise<void>} */
async function runFullSuite() {
  rmSync("coverage", { recursive: true, force: true });
  await Promise.all([runStaticChecks(), runVitest(["--coverage"])]);
  const installed = await installPackedPackage();
  if (installed === undefined) return tally.addStage("the install of the packed package", 1);
  const { CoverageCollector } = await import("./test/coverage.mjs");
  const coverage = new CoverageCollector(installed);
  const env = { ...process.env, NODE_V8_COVERAGE: coverage.folder };
  await Promise.all([
    runWithoutPackaging(["tests/framework/features"], env).then(() => runVerify(installed, [], env)),
    runPackaging(env),
  ]);
  coverage.finish("coverage/vitest/lcov.info", "coverage/lines");
  await runOnOldestNix();
  await runOnPodman([]);
  await runMacosProfile([]);
  // Elsewhere the code for namespaces and tracing cannot run, so the lines that are covered would be too few.
  if (process.platform !== "linux") return tally.addSkipped("coverage is measured on Linux only");
  tally.addStage("coverage", await runTool("c8", ["report"]));
}

mkdirSync("reports", { recursive: true });
for (const report of [
  VITEST_REPORT,
  CUCUMBER_REPORT,
  PACKAGING_REPORT,
  VERIFY_REPORT,
  OLDEST_NIX_REPORT,
  PODMAN_REPORT,
])
  rmSync(report, { force: true });
const [isBuilt] = await Promise.all([
  installAndBuild(selection.length > 0 ? ["--bundles-only"] : []),
  ensureSystemPackages(isFull).then(ensureCurrentNix),
]);
if (isBuilt && isFull) tally.addStage("the servers from conda-forge", await downloadCondaServers());
if (!isBuilt) tally.addStage("the set-up", 1);
else if (selection.length > 0 && process.argv.includes("--full")) {
  console.error("ERROR: --full is for the whole suite, so it takes no other argument");
  tally.addStage("the set-up", 2);
} else if (selection[0] === "--kills") await runFaultTest(selection[1] ?? "");
else if (selection[0] === "--podman") await runOnPodman(selection.slice(1));
else if (selection[0] === "--macos") await runMacosProfile(selection.slice(1));
else if (selection[0] === "--verify") await runOnlyVerify(selection.slice(1));
else if (selection.length > 0) await runScenarios(process.env);
else await (isFull ? runFullSuite() : runUsualSuite());

console.log(tally.toString());
process.exitCode = interrupted ? 130 : Number(tally.failed > 0);
