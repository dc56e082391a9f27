// `npm start` brings three worktrees of a web application up for a browser. Then it runs a test with a hard-coded address
// in two worktrees at once, and the sample shop's CI and its isolation test.
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { stockShop } from "./shop-packages.mjs";
import { installAndBuild, REPOSITORY, run } from "./set-up.mjs";
import { makeWorktrees, runInEach } from "./sample-worktrees.mjs";
import { showThreeCopies } from "./three-copies.mjs";

process.chdir(REPOSITORY);
if (!(await installAndBuild(["--bundles-only"]))) process.exit(1);
stockShop("fixtures/shop");

// Ignore Ctrl-C, which reaches the run too, so that this process stays until the run has cleaned up.
process.on("SIGINT", () => undefined);
const scratch = mkdtempSync(join(tmpdir(), "nixfied-start-"));
const env = { NIXFIED_STATE_DIR: join(scratch, "state"), ...process.env };
const nixfied = [process.execPath, join(REPOSITORY, "dist/nixfied.cjs")];

const inWorktrees = {
  where: "two worktrees of fixtures/guestbook",
  /** @param {string[]} argv @returns {Promise<number>} */
  run: (argv) => runInEach(makeWorktrees(scratch), argv, env),
};
const inShop = {
  where: "fixtures/shop",
  /** @param {string[]} argv @returns {Promise<number>} */
  run: (argv) => run(argv, { cwd: "fixtures/shop", env }),
};
const STEPS = [
  {
    where: "three worktrees of fixtures/notes",
    run: () => showThreeCopies(join(scratch, "notes"), nixfied, env),
    args: ["up"],
    proves: "three copies of a web application were up at once, each with its own address and data",
  },
  {
    ...inWorktrees,
    args: ["ci"],
    proves: "two worktrees dial one hard-coded address at once, and each has its own database",
  },
  { ...inShop, args: ["ci", "--summary"], proves: "the shop's migration, API and tests pass against PostgreSQL" },
  {
    ...inShop,
    args: ["test-isolation"],
    proves: "the same run passes in several slots at once, and no slot touches another",
  },
];

const summary = [];
for (const step of STEPS) {
  const command = `nixfied ${step.args.join(" ")}`;
  console.error(`\nINFO: ${step.where}$ ${command}`);
  const startedAt = Date.now();
  process.exitCode = await step.run([...nixfied, ...step.args]);
  if (process.exitCode !== 0) {
    summary.push(`ERROR: ${command} exited ${process.exitCode}; its logs are under ${env.NIXFIED_STATE_DIR}`);
    break;
  }
  summary.push(`OK: ${step.proves} (${((Date.now() - startedAt) / 1000).toFixed(1)} s)`);
}
if (process.exitCode === 0) rmSync(scratch, { recursive: true });
console.log(`\n${summary.join("\n")}`);
