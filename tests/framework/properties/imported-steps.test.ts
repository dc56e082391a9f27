// Runs generated steps as their CI would and as imported tasks. `STEPS=500 SEED=2` tries more.
import { spawnSync } from "node:child_process";
import { cpSync, existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join, resolve } from "node:path";
import fc from "fast-check";
import { expect, onTestFinished, test } from "vitest";
import { ciFileOf, PROJECT, randomStep, scriptOf } from "./fixtures/random-step.js";

const PROGRAM = resolve("dist/nixfied.cjs");
const steps = fc.sample(fc.noBias(randomStep), {
  seed: Number(process.env.SEED ?? 1),
  numRuns: Number(process.env.STEPS ?? 16),
});

function write(root: string, files: Record<string, string>) {
  for (const [name, text] of Object.entries(files)) {
    mkdirSync(dirname(join(root, name)), { recursive: true });
    writeFileSync(join(root, name), text, { mode: 0o755 });
  }
}

/** A folder with a checkout and a home of its own, and a way to run commands there that see nothing else of ours. */
function machineIn(folder: string) {
  const [checkout, home] = [join(folder, "checkout"), join(folder, "home")];
  mkdirSync(home, { recursive: true });
  const env = {
    PATH: `${checkout}/node_modules/.bin:${process.env.PATH}`,
    HOME: home,
    TMPDIR: folder,
    NIXFIED_STATE_DIR: join(folder, "state"),
    NODE_V8_COVERAGE: "",
  };
  const run = (program: string, ...args: string[]) =>
    spawnSync(program, args, { cwd: checkout, env, encoding: "utf8", stdio: ["ignore", "pipe", "pipe"] });
  const testsRun = () =>
    existsSync(join(home, "trace"))
      ? readFileSync(join(home, "trace"), "utf8")
          .split("\n")
          .filter((id) => id !== "first")
          .sort()
      : [];
  return { checkout, run, testsRun };
}

test.each(steps)("step %# ends as in its CI, and the checkout stays", (step) => {
  const folder = mkdtempSync(join(tmpdir(), "nixfied-step-"));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  const ours = machineIn(join(folder, "ours"));
  const theirs = machineIn(join(folder, "theirs"));
  write(ours.checkout, { ...PROJECT.tracked, ...ciFileOf(step) });
  ours.run("sh", "-c", "git init -q && git add . && git -c user.name=a -c user.email=a@example.test commit -qm first");
  write(ours.checkout, PROJECT.others);
  cpSync(ours.checkout, theirs.checkout, { recursive: true });
  write(folder, { "step.sh": scriptOf(step) });

  const [shell = "", ...options] = step.shell.runs.split(" ");
  const { status } = theirs.run(shell, ...options, join(folder, "step.sh"));
  const { leftOut } = JSON.parse(ours.run(process.execPath, PROGRAM, "framework::install", "--json").stdout);
  const { units, exitCode } = JSON.parse(ours.run(process.execPath, PROGRAM, "ci", "--json").stdout);

  const shown = `${JSON.stringify(step.shell)}\n${step.lines.join("\n")}`;
  for (const [name, text] of Object.entries({ ...PROJECT.tracked, ...PROJECT.others }))
    expect(existsSync(join(ours.checkout, name)) && readFileSync(join(ours.checkout, name), "utf8"), shown).toBe(text);
  const failed = units.find((unit: { status: string }) => unit.status === "failed");
  // The `eval` of GitLab's runner turns some exit codes into 1. And a failed `${NAME:?}` ends a script's file with 1,
  // but `bash -c` with 127. In both cases, 1 only says that the step failed.
  const isAnyFailure = status === 1 && !step.shell.mayFail && (step.shell.isGitlab || shown.includes(":?}"));
  if (isAnyFailure) expect(exitCode, shown).not.toBe(0);
  else expect(failed?.exitCode ?? exitCode, shown).toBe(step.shell.mayFail ? 0 : status);
  // A test that may fail is left out. Every other step must be kept, and run the same tests.
  if (step.shell.mayFail && leftOut.length > 0) expect(leftOut[0].reason, shown).toContain("continue-on-error");
  else expect([leftOut, ours.testsRun().filter(Boolean)], shown).toEqual([[], theirs.testsRun().filter(Boolean)]);
});
