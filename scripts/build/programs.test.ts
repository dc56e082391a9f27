import { readdirSync, readFileSync } from "node:fs";
import { expect, test } from "vitest";

// One other character doubles the source's size in memory, which slows every start. esbuild escapes such characters,
// except in regular expressions and tagged templates.
test.each(readdirSync("dist").filter((name) => name.endsWith(".bundle.cjs")))("%s is ASCII", (name) => {
  expect(readFileSync(`dist/${name}`, "utf8").match(/.{0,30}[^\0-\x7f]/g)).toBeNull();
});
