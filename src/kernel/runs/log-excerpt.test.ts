import { expect, test } from "vitest";
import { logExcerpt } from "./log-excerpt.js";

const repeated = (line: (n: number) => string[]) => Array.from({ length: 30 }, (_, n) => line(n)).flat();

test.each([
  ["JavaScript", (n) => [`    at run (/app/test.js:${n}:1)`]],
  ["vitest", (n) => [` ❯ run test/a.ts:${n}:1`]],
  ["Python", (n) => [`  File "/app/test.py", line ${n}, in run`, "    run()"]],
  ["Rust", (n) => [`  ${n}: core::panicking::panic`, "             at /rustc/library/core/src/panicking.rs:72:14"]],
  ["PHP", (n) => [`#${n} /app/test.php(3): run()`]],
  ["Ruby", (n) => [`\tfrom /app/test.rb:${n}:in 'run'`]],
  ["Python, with no source", (n) => [`  File "<stdin>", line ${n}`]],
  ["Rust, with no source", (n) => [`  ${n}:     0x55d0 - main`]],
  ["Go", (n) => [`\t/app/main.go:${n} +0x1d`]],
  ["Elixir", (n) => [`    (shop 1.2.0) lib/shop.ex:${n}: Shop.run/0`]],
  ["RSpec", (n) => [`     # ./spec/a_spec.rb:${n}:in 'run'`]],
])("the cause above a long stack from %s stays in, and so does what follows it", (_language, frame) => {
  const stack = repeated(frame);
  expect(logExcerpt(["cause", ...stack, "1 failed"], 10)).toEqual([
    "cause",
    ...stack.slice(0, 2),
    `    ... ${stack.length - 2} more lines of the stack`,
    "1 failed",
  ]);
});

test("a short stack and other lines stay as they are", () => {
  const lines = [
    "cause",
    "    at a (a.js:1:1)",
    "    at b (b.js:1:1)",
    "    at c (c.js:1:1)",
    ...repeated((n) => [`line ${n}`]),
  ];
  expect(logExcerpt(lines, 100)).toEqual(lines);
  expect(logExcerpt(lines, 2)).toEqual(["line 28", "line 29"]);
});

test.each(["stopped  at noon", "  from the top", "see #1 above", "    indented", "#1  "])("%j is no frame", (line) => {
  const lines = repeated(() => [line]);
  expect(logExcerpt(lines, 100)).toEqual(lines);
});

test("what follows a Python frame is a part of it only if it is indented", () => {
  const frames = repeated((n) => [`  File "a.py", line ${n}`]);
  expect(logExcerpt([...frames, "KeyError"], 1)).toEqual(["KeyError"]);
});

test("a long line is cut", () => {
  const most = "x".repeat(400);
  expect(logExcerpt([most, `${most}y`], 2)).toEqual([most, `${most}...`]);
});

test.each([
  ["Istanbul", (n) => [`  file-${n}.js   |   97.43 |       80 |     100 |     100 | 12-14`]],
  ["Node", (n) => [`# file-${n}.js | 100.00 |   100.00 |   66.67 | `]],
  ["coverage.py", (n) => [`shop/file_${n}.py      20      4    80%   33-35`]],
])("a failed test above a coverage table from %s stays in", (_tool, row) => {
  const table = repeated(row);
  expect(logExcerpt(["1 failing", ...table, "exit 1"], 10)).toEqual([
    "1 failing",
    table[0],
    "    ... 29 more rows of coverage",
    "exit 1",
  ]);
});
