import { expect, test } from "vitest";
import { expandPassword } from "./password.js";

const VARIABLES = {
  A: "a",
  EMPTY: "",
  URL: "postgres://me:p%40ss@w@db:5432/shop",
  OPEN: "redis://db",
  ODD: "x://:5%@h",
};

test.each([
  ["${A}-${EMPTY}-$A-$${A}", "a--$A-${A}"],
  ["${A:-d}${EMPTY:-e}${NONE:-n}${NONE:-}", "aen"],
  ["${URL:password}", "p@ss@w"],
  ["${OPEN:password}", ""],
  ["${ODD:password}", "5%"],
  ["${NONE}${constructor}", "<NONE><constructor>"],
  ["${NONE:password}", ""],
  ["${A:other}", "${A:other}"],
])("the password %s", (text, expected) => {
  expect(expandPassword(text, VARIABLES, (name) => `<${name}>`)).toBe(expected);
});
