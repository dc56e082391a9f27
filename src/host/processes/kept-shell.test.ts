import { closeSync, mkdirSync, mkdtempSync, openSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import fc from "fast-check";
import { afterAll, expect, test } from "vitest";
import { KeptShellPool } from "./kept-shell.js";
import { UNOWNED_TAG } from "./ownership.js";
import { startTagged } from "./spawn.js";

const folder = mkdtempSync(`${tmpdir()}/nixfied-kept-shell-`);
mkdirSync(`${folder}/real/sub`, { recursive: true });
symlinkSync("real", `${folder}/link`);
writeFileSync(
  `${folder}/ids`,
  "read -r _ _ _ _ group session _ </proc/$$/stat; echo $((group == $$)) $((session == $$)) $((group == session))",
);
const pool = new KeptShellPool(UNOWNED_TAG);
afterAll(async () => {
  await pool.close();
  rmSync(folder, { recursive: true });
});

const BUILTINS = [
  "true",
  "false",
  "exit 3",
  "echo text",
  "pwd",
  "cd -",
  "cd sub",
  "cd nowhere",
  "echo $OLDPWD",
  "echo $SHLVL",
  "echo $PWD",
];
const OTHERS = [
  "env -u _ | sort",
  "printenv OLDPWD SHLVL PWD",
  `sh ${folder}/ids`,
  "grep -E '^Sig(Ign|Blk)' /proc/self/status",
  "setsid sh -c false",
  "kill -- -$$",
  "trap 'echo caught' INT; kill -INT 0",
  "no-such-program",
  "echo $? $- $0 $# $(umask)",
];
const scriptOf = (commands) =>
  fc
    .tuple(
      fc.array(fc.constantFrom(...commands), { minLength: 1, maxLength: 3 }),
      fc.constantFrom("; ", " && ", " || "),
    )
    .map(([parts, separator]) => parts.join(separator));
const { PATH } = process.env;
const ENVIRONMENTS = [
  { PATH },
  { PATH, SHLVL: "3", OLDPWD: "/usr", PWD: `${folder}/link`, SHELL: "/bin/sh" },
  { PATH, SHLVL: "many", OLDPWD: "/no/such/folder", PWD: "/" },
];

async function outcome(start) {
  const files = [`${folder}/out`, `${folder}/err`];
  for (const file of files) writeFileSync(file, "");
  const exitCode = await start(files).exited;
  return { exitCode, output: files.map((file) => readFileSync(file, "utf8")) };
}

test.skipIf(process.platform !== "linux")("a command cannot tell that a kept shell started it", () =>
  fc.assert(
    fc.asyncProperty(
      fc.oneof(scriptOf(BUILTINS), scriptOf([...BUILTINS, ...OTHERS]), scriptOf(OTHERS)),
      fc.constantFrom(...ENVIRONMENTS),
      async (script, env) => {
        const launch = {
          command: { script, name: "unit", args: [] },
          cwd: `${folder}/link`,
          env,
          ownerTag: UNOWNED_TAG,
        };
        const fresh = await outcome((files) => {
          const outputs = files.map((file) => openSync(file, "a"));
          const started = startTagged({ ...launch, stdio: ["ignore", ...outputs] });
          outputs.forEach((output) => closeSync(output));
          return started;
        });
        const kept = await outcome((files) => pool.start(launch, files));
        expect(kept).toEqual(fresh);
      },
    ),
    { seed: 1, numRuns: 150 },
  ),
);
