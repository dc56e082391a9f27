import { mkdirSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import fc from "fast-check";
import picomatch from "picomatch";
import { afterAll, expect, test } from "vitest";
import { literalGlob } from "./syntax.js";
import { Globs } from "./globs.js";
import { listMatches } from "./list-matches.js";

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
    ["**/*.ts", "!src/(d)", "!.*", "!loop"],
    ["a.ts", "src/c.ts"],
  ],
  [["src/(d)/*.ts"], ["src/(d)/[e].ts"]],
  [["src/(d)/[e].ts"], ["src/(d)/[e].ts"]],
  [["s*"], ["src/(d)/[e].ts", "src/c.ts"]],
  [["{a,src/c}.ts"], ["a.ts", "src/c.ts"]],
  [["node_modules/g"], ["node_modules/g/h.ts"]],
  [["../*.ts"], ["../j.ts"]],
  [["loop/**"], ["loop/again"]],
])("the globs %j", async (texts, expected) => {
  const globs = new Globs(texts);
  const { paths, unmatched } = await listMatches(root, globs, { followsLinks: true });
  expect([[...paths].sort(), unmatched]).toEqual([expected, []]);
  expect(expected.filter((path) => globs.find(path) === undefined)).toEqual([]);
});

test("a glob that matches nothing is named", async () => {
  const { unmatched } = await listMatches(root, new Globs(["a.ts", "*.js", "a.ts/x", "gone"]), { followsLinks: true });
  expect(unmatched).toEqual(["*.js", "a.ts/x", "gone"]);
});

const joined = (parts: string[], separator: string, maxLength: number) =>
  fc.array(fc.constantFrom(...parts), { minLength: 1, maxLength }).map((chosen) => chosen.join(separator));

test("a glob matches a path if picomatch matches it or a folder above it", () => {
  const segments = ["a", "b", "*", "**", "a*", "*b", "a*b*", "*a*a*", "?", "?b", "[ab]", "[!a]*", "{a,b/a}", "*.{a,b}"];
  const path = joined(["a", "b", "ab", "aab", "aba", ".a", "b.b"], "/", 4);
  // At the end of a glob, picomatch and git disagree on whether `**` also matches the folder itself.
  const glob = joined(segments, "/", 3).filter((text) => !text.endsWith("/**"));
  const property = fc.property(glob, path, (text, name) => {
    const isMatch = picomatch(text, { dot: true, posix: true });
    const starts = name.split("/").map((_, at, parts) => parts.slice(0, at + 1).join("/"));
    expect(new Globs([text]).find(name) !== undefined).toBe(starts.some((start) => isMatch(start)));
  });
  fc.assert(property, { seed: 25, numRuns: 3000 });
});

test("a literal glob matches its own path, and no other", () => {
  const name = joined(["a", "*", "?", "[a]", "{a,b}", "!", "(a)", "\\", " ", "$", "+"], "", 3);
  const property = fc.property(name, name, (own, other) => {
    const globs = new Globs([literalGlob(own)]);
    expect(globs.find(own)).toBeDefined();
    if (other !== own && other !== literalGlob(own)) expect(globs.find(other)).toBeUndefined();
  });
  fc.assert(property, { seed: 25, numRuns: 1000 });
});
