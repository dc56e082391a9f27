import { mkdirSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { afterAll, expect, test } from "vitest";
import { Globs, listMatches } from "./globs.js";

const base = mkdtempSync(join(tmpdir(), "nixfied-globs-"));
afterAll(() => rmSync(base, { recursive: true }));
const root = join(base, "project");
for (const file of [
  "a.ts",
  ".b.ts",
  "src/c.ts",
  "src/(d)/[e].ts",
  "src/node_modules/f.ts",
  "node_modules/g/h.ts",
  ".git/i.ts",
  "../j.ts",
]) {
  mkdirSync(dirname(join(root, file)), { recursive: true });
  writeFileSync(join(root, file), "");
}
mkdirSync(join(root, "loop"));
symlinkSync(".", join(root, "loop/again"));

test.each([
  [["*.ts"], [".b.ts", "a.ts"]],
  [["./src/"], ["src/(d)/[e].ts", "src/c.ts"]],
  [
    ["**/*.ts", "!src/(d)", "!.*"],
    ["a.ts", "src/c.ts"],
  ],
  [["src/(d)/*.ts"], ["src/(d)/[e].ts"]],
  [["src/(d)/[e].ts"], ["src/(d)/[e].ts"]],
  [["s*"], ["src/(d)/[e].ts", "src/c.ts"]],
  [["{a,src/c}.ts"], ["a.ts", "src/c.ts"]],
  [["node_modules/g"], ["node_modules/g/h.ts"]],
  [["../*.ts"], ["../j.ts"]],
  [["loop/**"], ["loop/again", "loop/again/again"]],
])("the globs %j", (texts, expected) => {
  const globs = new Globs(texts);
  const { paths, unmatched } = listMatches(root, globs, { followsLinks: true });
  expect([[...paths].sort(), unmatched]).toEqual([expected, []]);
  expect(expected.filter((path) => globs.find(path) === undefined)).toEqual([]);
});

test("a glob that matches nothing is named", () => {
  expect(listMatches(root, new Globs(["a.ts", "*.js", "a.ts/x", "gone"]), { followsLinks: true }).unmatched).toEqual([
    "*.js",
    "a.ts/x",
    "gone",
  ]);
});
