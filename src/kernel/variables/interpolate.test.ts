import { expect, test } from "vitest";
import { interpolate } from "./interpolate.js";

const VARIABLES = { A: "a", LONG_1: "long", EMPTY: "" };
const nested = (depth: number) => `${"${NONE:-".repeat(depth)}x${"}".repeat(depth)}`;

test.each([
  ["$LONG_1-${LONG_1}-$$A-$ }$1", "long-long-$A-$ }$1"],
  ["${A:-x} ${EMPTY:-x} ${NONE:-x}", "a x x"],
  ["${A-x} ${EMPTY-x} ${NONE-x}", "a  x"],
  ["${A:+x} ${EMPTY:+x} ${NONE:+x}", "x  "],
  ["${A+x} ${EMPTY+x} ${NONE+x}", "x x "],
  ["${A:?why} ${EMPTY?why}.", "a ."],
  ["${A:-$NONE}", "a"],
  [nested(32), "x"],
  ...["$NONE", "$constructor", "${EMPTY:?why}", "${NONE?why}", "${A:-x", "${A/x/y}", "${}", nested(33)].map((text) => [
    text,
    undefined,
  ]),
])("%s gives %s", (text, expected) => {
  expect(interpolate(text, VARIABLES)).toBe(expected);
});
