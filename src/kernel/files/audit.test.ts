import { expect, test } from "vitest";
import { globsFor } from "./audit.js";

test("files get the topmost folder that they may have whole, and a single file gets its own path", () => {
  const paths = ["gen/a", "gen/deep/b", "src/made/a", "src/made/b", "src/c", "one/only", "top"];
  const globs = globsFor(
    paths,
    (folder) => folder !== "src",
    (path) => `<${path}>`,
  );
  expect([...globs.values()]).toEqual([
    "<gen>/**",
    "<gen>/**",
    "<src/made>/**",
    "<src/made>/**",
    "<src/c>",
    "<one/only>",
    "<top>",
  ]);
});
