import { execFileSync } from "node:child_process";
import fc from "fast-check";
import { expect, test } from "vitest";
import { asciiWord } from "./ascii-word.js";

test("any text is one ASCII word to bash, and arrives unchanged", () => {
  const text = fc.oneof(fc.string({ unit: "binary" }), fc.string({ unit: "binary-ascii" }));
  const words = fc.sample(text, { seed: 1, numRuns: 500 }).map((word) => word.replaceAll("\0", ""));
  const script = `printf '%s\\0' ${words.map(asciiWord).join(" ")}`;
  expect(script).toMatch(/^[ -~]*$/);
  expect(execFileSync("bash", ["--norc", "-c", script], { encoding: "utf8" }).split("\0")).toEqual([...words, ""]);
});
