// `npm run mutate` plants small faults in src/kernel, one at a time, and fails unless the tests notice 90% of them.
// Stryker makes the mutants and runs vitest on them. Those that survive then meet the scenarios.
//
//   npm run mutate -- src/kernel/slots/slots.ts       mutates only these files
//   npm run mutate -- features/lease_a_slot.feature   uses only these features
//   npm run mutate -- --only scenarios                leaves vitest out; `--only vitest` leaves the scenarios out
//   npm run mutate -- --tries 20                      tries up to this many scenarios on each mutant
import { mkdirSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { availableParallelism, tmpdir } from "node:os";
import { join, relative } from "node:path";
import { parseArgs } from "node:util";
import { Stryker } from "@stryker-mutator/core";
import { tryScenarios } from "./mutate/scenarios.mjs";
import { REPOSITORY } from "./set-up.mjs";

/**
 * @typedef {object} Mutant
 * @property {string} id
 * @property {string} file
 * @property {number} line
 * @property {number} column
 * @property {string} replacement
 * @property {string} status One of Stryker's, such as `Killed`, `Timeout`, `Survived` or `NoCoverage`.
 * @property {string} [scenario] The scenario that noticed it.
 */

const REQUIRED_PERCENT = 90;
const REPORT = "reports/mutation.json";

/**
 * Leaves a copy of the repository, with every mutant compiled in, in a new folder inside `tempDirName`.
 * @param {string[]} files @param {string} tempDirName @param {boolean} withVitest @returns {Promise<Mutant[]>}
 */
async function runStryker(files, tempDirName, withVitest) {
  /** @type {object} */
  const options = {
    mutate: [...files, "!**/*.test.ts"],
    tempDirName,
    cleanTempDir: false,
    disableTypeChecks: false,
    ignorePatterns: ["/dist", "/coverage", "/reports", "/result"],
    reporters: ["progress"],
    concurrency: availableParallelism(),
    // Generous, so that a loaded machine is not taken for an endless loop.
    timeoutMS: 30_000,
    timeoutFactor: 3,
    ...(withVitest
      ? { testRunner: "vitest", vitest: { configFile: "scripts/mutate/vitest.config.mjs" } }
      : { testRunner: "command", commandRunner: { command: "true" } }),
  };
  const results = await new Stryker(options).runMutationTest();
  return results
    .map(({ id, fileName, location, replacement, status }) => {
      return { id, file: relative(".", fileName), ...location.start, replacement, status };
    })
    .sort((left, right) => Number(left.id) - Number(right.id));
}

/** Prints what is left and the score, which is Stryker's: detected mutants out of all that ran. @param {Mutant[]} mutants */
function report(mutants) {
  mkdirSync("reports", { recursive: true });
  writeFileSync(REPORT, JSON.stringify(mutants, null, 2));
  /** @param {string[]} statuses */
  const having = (...statuses) => mutants.filter(({ status }) => statuses.includes(status));
  const [detected, missed] = [having("Killed", "Timeout"), having("Survived", "NoCoverage")];
  for (const { status, file, line, column, replacement } of missed)
    console.log(`${status}: ${file}:${line}:${column}: ${replacement.replace(/\s+/g, " ").slice(0, 100)}`);
  const byScenarios = having("Killed").filter(({ scenario }) => scenario !== undefined).length;
  const percent = (100 * detected.length) / (detected.length + missed.length);
  console.log(
    `killed by vitest ${having("Killed").length - byScenarios}, killed by scenarios ${byScenarios},`,
    `timed out ${having("Timeout").length}, survived ${having("Survived").length},`,
    `uncovered ${having("NoCoverage").length}, not counted ${mutants.length - detected.length - missed.length}`,
  );
  const isEnough = percent >= REQUIRED_PERCENT;
  console.log(
    `${isEnough ? "OK" : "ERROR"}: ${percent.toFixed(1)}% killed, of ${REQUIRED_PERCENT}% required (${REPORT})`,
  );
  process.exitCode = isEnough ? 0 : 1;
}

process.chdir(REPOSITORY);
const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { only: { type: "string" }, tries: { type: "string", default: "6" } },
});
if (![undefined, "vitest", "scenarios"].includes(values.only) || !/^[1-9]\d*$/.test(values.tries)) {
  console.error("ERROR: --only takes vitest or scenarios, and --tries takes a count");
  process.exit(2);
}
const features = positionals.filter((word) => word.includes(".feature"));
const files = positionals.filter((word) => !features.includes(word));

const scratch = mkdtempSync(join(tmpdir(), "mutate-"));
process.once("exit", () => rmSync(scratch, { recursive: true, force: true, maxRetries: 5 }));
for (const signal of ["SIGINT", "SIGTERM"]) process.on(signal, () => process.exit(130));
const mutants = await runStryker(
  files.length > 0 ? files : ["src/kernel/**/*.ts"],
  scratch,
  values.only !== "scenarios",
);
if (values.only !== "vitest") {
  await tryScenarios(mutants, {
    sandbox: join(scratch, readdirSync(scratch)[0] ?? ""),
    features: features.length > 0 ? features : ["features"],
    tries: Number(values.tries),
  });
}
report(mutants);
