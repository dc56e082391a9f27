import { execFile } from "node:child_process";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { withDir } from "tmp-promise";
import { expect, test } from "vitest";
import { describeFiles, write } from "./world.js";

const inRepository = (path: string) => fileURLToPath(new URL(`../../../../${path}`, import.meta.url));
const PATH = `${inRepository("node_modules/.bin")}:${process.env.PATH}`;

const FILES = {
  ".gitignore": "dist\n*.tsbuildinfo\n",
  "index.html": '<script type="module" src="/src/a.ts"></script>\n',
  "src/a.ts": "export const a = 'one'; Object.freeze(a)\n",
  "tsconfig.json": JSON.stringify({
    compilerOptions: { incremental: true, rootDir: "src", outDir: "dist", lib: ["es5"], types: [], skipLibCheck: true },
    include: ["src"],
  }),
};
const edit = (word: string) => `echo "export const a = '${word}'; Object.freeze(a)" > src/a.ts`;
const commit = "git add -A; git -c user.name=a -c user.email=a@example.test commit -qm Work";
/** The tool runs after each of these. */
const STEPS = [
  `git init -q -b main; ${commit}`,
  "true",
  edit("two"),
  "git checkout -q .",
  edit("two"),
  `git checkout -qb feature; echo "export const b  =  2" > src/b.ts; ${commit}`,
  "git checkout -qf main",
  "git checkout -qf feature",
  "true",
  "mkdir -p dist; echo mine > dist/notes.txt",
  "git checkout -qf main; rm -rf dist *.tsbuildinfo",
  "true",
  "true",
];

/** The record of `tsc` also tells how it came to its state, so two good builds can differ in it. */
const filesIn = (folder: string) => describeFiles(folder).filter((line) => !line.startsWith("tsconfig.tsbuildinfo"));

test.concurrent.for([
  ["tsc -b", ["src", "tsconfig.json"], ["dist/**", "*.tsbuildinfo"]],
  ["tsc -b", ["src", "tsconfig.json"], ["dist/**"]],
  ["vite build", ["**"], ["dist/**"]],
  ["prettier --write src", ["**"], ["src/**"]],
] as const)("the real `%s`, with %j and %j, leaves the same files with the cache", ([command, inputs, outputs]) =>
  withDir(
    async ({ path }) => {
      const declaration = { project: { id: "real" }, tasks: { "task.tool": { command, inputs, outputs } } };
      const env = { PATH, HOME: path, NIXFIED_STATE_DIR: join(path, "state") };
      const run = (side: string, script: string) =>
        promisify(execFile)("bash", ["--norc", "-ec", script, inRepository("dist/nixfied.cjs")], {
          cwd: join(path, side),
          env,
        });
      for (const [name, text] of Object.entries({ ...FILES, "nixfied.config.json": JSON.stringify(declaration) }))
        for (const side of ["plain", "cached"]) write(join(path, side, name), text);
      let messages = "";
      for (const step of STEPS) {
        await run("plain", `${step}; ${command}`);
        messages += (await run("cached", `${step}; node "$0" tool`)).stderr;
        expect(filesIn(join(path, "cached")), `after ${step}`).toEqual(filesIn(join(path, "plain")));
      }
      expect(messages.match(/passed \(cached/g)?.length).toBeGreaterThanOrEqual(2);
      const hasUndeclaredRecord = command === "tsc -b" && outputs.length === 1;
      expect(/WARN: .*tsconfig.tsbuildinfo/.test(messages)).toBe(hasUndeclaredRecord);
    },
    { unsafeCleanup: true },
  ),
);
