import { readdirSync, readFileSync } from "node:fs";
import { expect, test } from "vitest";

// The loader relies on this. esbuild escapes other characters, except in regular expressions and tagged templates.
test.each(readdirSync("dist").filter((name) => name.endsWith(".bundle.cjs")))("%s is ASCII", (name) => {
  expect(readFileSync(`dist/${name}`, "utf8").match(/.{0,30}[^\0-\x7f]/g)).toBeNull();
});
