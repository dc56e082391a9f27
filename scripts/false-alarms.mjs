// node scripts/false-alarms.mjs [rounds] [observer]: how often test-isolation passes the clean fixtures.
import { execFileSync, spawnSync } from "node:child_process";
import { cpSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { installAndBuild, REPOSITORY } from "./set-up.mjs";

/** Each fixture, with the number of its cells. */
const FIXTURES = { clean: 12, "clean/tools": 2 };
const [rounds = "20", observer = "auto"] = process.argv.slice(2);
if (!/^[1-9]\d*$/.test(rounds)) {
  console.error("ERROR: usage: node scripts/false-alarms.mjs [rounds] [auto|strace|sampling]");
  process.exit(2);
}

process.chdir(REPOSITORY);
if (!(await installAndBuild(["--bundles-only"]))) process.exit(1);
const folder = mkdtempSync(join(tmpdir(), "nixfied-false-alarms-"));
const env = { ...process.env, NIXFIED_STATE_DIR: join(folder, "state"), PACKAGES: join(REPOSITORY, "node_modules") };
const words = [join(REPOSITORY, "dist/nixfied.cjs"), "test-isolation", "--json", "--observer", observer];
const commit = "git init -q && git add -A && git -c user.name=ci -c user.email=ci@example.invalid commit -qm Start";

for (const [fixture, cells] of Object.entries(FIXTURES)) {
  const cwd = join(folder, fixture.replace("/", "-"));
  cpSync(join("fixtures", fixture), cwd, { recursive: true });
  execFileSync("sh", ["-c", commit], { cwd });
  let passes = 0;
  for (let round = 1; round <= Number(rounds); round++) {
    const { stdout, stderr, status } = spawnSync(process.execPath, words, { cwd, env, encoding: "utf8" });
    // A warning means that something went unchecked.
    const isClean = status === 0 && JSON.parse(stdout).cells.length === cells && !/^WARN:/m.test(stderr);
    if (isClean) passes++;
    else console.log(`${fixture}, round ${round}: exit ${status}\n${stderr}`);
  }
  console.log(`${fixture}: ${passes} of ${rounds} rounds passed, ${cells} cells each`);
  if (passes < Number(rounds)) process.exitCode = 1;
}
if (!process.exitCode) rmSync(folder, { recursive: true });
